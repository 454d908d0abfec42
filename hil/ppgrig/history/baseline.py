"""Comparing tonight's runs with an earlier results file."""

import math
from collections.abc import Sequence

from ppgrig.history.tolerances import Tolerances, worsening
from ppgrig.results import Change, Comparison, Results, RunResult


class Baseline:
    def __init__(self, results: Results, tolerances: Tolerances, firmware_names: Sequence[str]) -> None:
        """`firmware_names` are tonight's images.

        A build's file is often named after its commit, so a lone image matches a lone image of any name.
        """
        renamed = len({run.firmware for run in results.runs}) == len(set(firmware_names)) == 1
        self._runs = {
            (run.model_copy(update={"firmware": firmware_names[0]}) if renamed else run).key: run
            for run in results.runs
        }
        self._tolerances = tolerances

    def compare(self, run: RunResult) -> Comparison:
        before = self._runs.get(run.key)
        if before is None:
            return Comparison(status="new", remark="The baseline has no such run.")
        obstacle = _obstacle(before, run)
        if obstacle:
            return Comparison(status="not compared", remark=obstacle)
        worse, better, unlike = [], [], []
        for figure in self._tolerances:
            old, new = before.figure(figure), run.figure(figure)
            if old is None or not math.isfinite(old):
                continue
            if before.source_of(figure) != run.source_of(figure):
                unlike.append(figure)
            elif (direction := worsening(figure, old, new, self._tolerances)) > 0:
                worse.append(Change(figure=figure, before=old, after=new))
            elif direction < 0:
                better.append(Change(figure=figure, before=old, after=new))
        remark = f"Measured and modelled figures do not mix: {', '.join(unlike)}."
        return Comparison(
            status="regressed" if worse else "improved" if better else "same",
            regressions=worse,
            improvements=better,
            remark=remark if unlike else "",
        )

    def missing_from(self, runs: Sequence[RunResult]) -> list[str]:
        present = {run.key for run in runs}
        return [run.title for key, run in self._runs.items() if key not in present]


def _obstacle(before: RunResult, after: RunResult) -> str:
    if after.problem is not None:
        return "This run did not finish."
    if before.problem is not None or before.outcome == "error":
        return "The baseline's run did not finish."
    if before.provenance.scenario_hash not in ("", after.provenance.scenario_hash):
        return "The scenario has changed since the baseline."
    return ""
