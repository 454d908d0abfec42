"""Results made up for tests of what stores, compares and shows them."""

import itertools
from datetime import UTC, datetime, timedelta

from ppgrig.figures import FIGURES
from ppgrig.results import Provenance, RunResult

_minutes = itertools.count()


def made_up_run(scenario="rest", *, source="modelled", label="", image="a" * 64, signal="s", **fields):
    """Keywords are figures or fields of RunResult. Each run starts after the one before."""
    figures = {name: fields.pop(name) for name in FIGURES if name in fields}
    started = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=next(_minutes))
    made = Provenance(started=started.isoformat(), label=label, image_sha256=image, scenario_hash=signal)
    defaults = {"firmware": "tdhr", "fixture": "virtual", "outcome": "pass", "provenance": made}
    run = RunResult(scenario=scenario, **defaults | fields)
    run.resources.source = run.power.source = source
    for name, value in figures.items():
        setattr(getattr(run, FIGURES[name].section), name, value)
    return run
