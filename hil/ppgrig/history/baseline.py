"""Comparing tonight's runs with an earlier results file."""

import math
from collections.abc import Sequence
from pathlib import Path

from ppgrig.errors import RigError
from ppgrig.history.database import KEY_COLUMNS, open_history
from ppgrig.history.queries import bench_scatter
from ppgrig.history.tolerances import DEFAULT_TOLERANCES, Tolerances, worsening
from ppgrig.history.upgrades import is_recounted, rig_growth_bytes
from ppgrig.results import Change, Comparison, Problem, Results, RunResult

_UNFINISHED = "This run did not finish."
_NO_FIGURES = "The baseline's run has no figures."
_CAUSES_NAMED = 3
_BACKS_UP = {"awake_cycles_per_s": "cycles_per_s", "stack_bytes": "ram_bytes"}


class Baseline:
    def __init__(
        self,
        results: Results,
        tolerances: Tolerances,
        firmware_names: Sequence[str],
        history: Path | None = None,
    ) -> None:
        """`firmware_names` are tonight's images. `history` shows how figures scatter on a physical bench.

        A build's file is often named after its commit, so a lone image matches a lone image of any name.
        """
        renamed = len({run.firmware for run in results.runs}) == len(set(firmware_names)) == 1
        self._runs = {
            (run.model_copy(update={"firmware": firmware_names[0]}) if renamed else run).key: run
            for run in results.runs
        }
        self._tolerances = tolerances
        self._history = history
        self._used: set[str] = set()

    def compare(self, run: RunResult) -> Comparison:
        before = self._runs.get(run.key)
        if before is None:
            return Comparison(status="new", remark=self._why_new(run))
        obstacle = _obstacle(before, run)
        if obstacle:
            return Comparison(status="not compared", remark=obstacle)
        worse, better, within_scatter, unlike, compared = [], [], [], [], set()
        scatter = self._scatter(run)
        for figure in self._tolerances:
            old, new = before.figure(figure), run.figure(figure)
            if old is None or not math.isfinite(old) or self._adds_nothing(figure, before, run):
                continue
            if before.source_of(figure) != run.source_of(figure):
                unlike.append(figure)
                continue
            compared.add(figure)
            change, margin = Change(figure=figure, before=old, after=new), scatter.get(figure, 0)
            usual_margin = self._tolerances[figure].margin(old)
            change.recounted = is_recounted(figure, before.resources, run.resources, usual_margin)
            if margin > usual_margin:
                change.scatter = margin
            old += rig_growth_bytes(figure, before.resources, run.resources)
            if (direction := worsening(figure, old, new, self._tolerances, margin)) > 0:
                worse.append(change)
            elif direction < 0:
                better.append(change)
            elif worsening(figure, old, new, self._tolerances) > 0:
                within_scatter.append(change)
        remark = f"Measured and modelled figures do not mix: {', '.join(unlike)}."
        if unlike and not compared:
            return Comparison(status="not compared", remark=remark)
        self._used |= compared
        return Comparison(
            status="regressed" if worse else "improved" if better else "same",
            regressions=worse,
            improvements=better,
            remark=remark if unlike else "",
            within_scatter=within_scatter,
            rig_growth_bytes=rig_growth_bytes("flash_bytes", before.resources, run.resources),
            before=before,
        )

    def missing_from(self, runs: Sequence[RunResult]) -> list[str]:
        present = {run.key for run in runs}
        return [run.title for key, run in self._runs.items() if key not in present]

    def has_compared(self, figure: str) -> bool:
        return figure in self._used

    def _adds_nothing(self, figure: str, before: RunResult, run: RunResult) -> bool:
        """Some figures are compared only for what another misses, unless the user has named them."""
        if figure not in _BACKS_UP or self._tolerances[figure].is_given:
            return False
        methods = {each.resources.cycles_by_function_method for each in (before, run)}
        if figure == "awake_cycles_per_s" and methods != {"exact"}:
            return True  # samples scatter too much
        other = _BACKS_UP[figure]
        old = before.figure(other)
        return old is not None and worsening(other, old, run.figure(other), DEFAULT_TOLERANCES) != 0

    def _scatter(self, run: RunResult) -> dict[str, float]:
        if self._history is None or run.resources.source != "measured":
            return {}
        figures = [figure for figure, tolerance in self._tolerances.items() if not tolerance.is_given]
        try:
            with open_history(self._history) as connection:
                return bench_scatter(connection, run, figures)
        except RigError:
            return {}  # with no history, the default tolerances hold

    def _why_new(self, run: RunResult) -> str:
        """Names the parts of the key in which the baseline's nearest run differs."""
        differences = (
            [(part, old, new) for part, old, new in zip(KEY_COLUMNS, key, run.key, strict=True) if old != new]
            for key in self._runs
        )
        # Of two that are as near, the one with the same scenario is the likelier match.
        nearest = min(differences, key=lambda found: (len(found), found[0][0] == "scenario"), default=None)
        if nearest is None:
            return "The baseline holds no runs."
        parts = "; ".join(
            f"the {part.replace('readback', 'read-back (--readback)')} is '{new}' here and '{old}' there"
            for part, old, new in nearest
        )
        return f"The baseline has no such run: {parts}."

    def nothing_compared(self, runs: Sequence[RunResult]) -> Problem | None:
        """A baseline that no run could be held to must not pass for one that all of them met."""
        runs = [run for run in runs if run.quarantine is None] or runs
        comparisons = [run.baseline for run in runs if run.baseline is not None]
        if self._used and any(each.compared for each in comparisons):
            return None
        # A run that crashed, or lost its bench, has a better message of its own.
        if all(run.problem for run in runs) or any(each.remark == _UNFINISHED for each in comparisons):
            return None
        causes = list(dict.fromkeys(each.remark or _NO_FIGURES for each in comparisons))[:_CAUSES_NAMED]
        return Problem(
            cause="input",
            message=f"No run could be compared with the baseline. {' '.join(causes)} Run with what the "
            "baseline was made with, or take a new baseline: run without --baseline, and keep the results.",
        )


def _obstacle(before: RunResult, after: RunResult) -> str:
    if after.problem is not None:
        return _UNFINISHED
    if before.problem is not None or before.outcome == "error":
        return "The baseline's run did not finish."
    if before.provenance.scenario_hash not in ("", after.provenance.scenario_hash):
        return "The scenario has changed since the baseline."
    return ""
