"""What the installed ppgrig takes each of a release's stored files to mean.

python tests/release/meanings.py tests/release/COMMIT > tests/release/COMMIT/meanings.json
"""

import json
import sys
from pathlib import Path

from ppgrig.bench.fixture import load_fixture
from ppgrig.bench.text_table import load_side_file
from ppgrig.history.quarantine import Quarantine
from ppgrig.images.port import find_port
from ppgrig.scenarios.catalog import find_scenarios
from ppgrig.scoring.budget import load_budget


def meanings(folder):
    tables = {
        "bench.toml": load_fixture(str(folder / "bench.toml")),
        "virtual.toml": load_fixture(str(folder / "virtual.toml")),
        "watch.toml": load_side_file(folder / "watch.elf"),
        "quarantine.toml": Quarantine.load(folder / "quarantine.toml"),
        "port.toml": find_port(str(folder / "port.toml")).settings,
    }
    return {
        **{name: table.model_dump(mode="json") for name, table in tables.items()},
        "budget.toml": _values(load_budget(str(folder / "budget.toml")).limits),
        "suite.toml": {each.name: _scenario(each) for each in find_scenarios(str(folder / "suite.toml"))},
    }


def _scenario(scenario):
    recording = scenario.recording(32, 1)
    return {
        "hash": scenario.content_hash(),  # by which a baseline knows it
        "limits": [sorted(_values(scenario.limits(image)).items()) for image in ("tdhr", "tracker")],
        "duration_s": round(recording.duration_s, 3),
        "mean_counts": round(float(recording.ppg.mean()), 1),
        "mean_accel_g": recording.accel_g.mean(axis=1).round(3).tolist(),
    }


def _values(limits):
    return {limit.figure: limit.value for limit in limits}


if __name__ == "__main__":
    print(json.dumps(meanings(Path(sys.argv[1])), indent=1))
