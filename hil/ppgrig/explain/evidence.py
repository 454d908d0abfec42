"""What one run can show about the figures that it failed."""

from ppgrig.details import Evidence
from ppgrig.explain.causes import KINDS_OF_COST, failed_figures, kind_of
from ppgrig.explain.cycles import function_changes
from ppgrig.explain.memory import frame_changes, growth_bytes, symbol_changes
from ppgrig.explain.readings import departures
from ppgrig.results import Resources, RunResult

_OF_THE_WHOLE_FIRMWARE = ("awake", "current", "energy", "battery", "start")
_MUCH_OF_THE_CYCLES = 0.02


def gather_evidence(run: RunResult) -> Evidence | None:
    """Call this once the run has been compared with its baseline, if it has one."""
    figures = failed_figures(run)
    if not figures:
        return None
    kinds, before = set(map(kind_of, figures)), run.baseline.before if run.baseline else None
    of_accuracy = [figure for figure in figures if kind_of(figure) == "accuracy"]
    evidence = Evidence(departures=departures(run, before, of_accuracy) if of_accuracy else [])
    if before is None or before.resources.source != run.resources.source or kinds.isdisjoint(KINDS_OF_COST):
        return evidence
    old, new = before.resources, run.resources
    whole_firmware = "cycles_per_s" not in figures and any(
        word in figure for figure in figures for word in _OF_THE_WHOLE_FIRMWARE
    )
    evidence.functions = function_changes(old, new, whole_firmware or _grew_outside_its_calls(old, new))
    evidence.growth_bytes = growth_bytes(old, new)
    evidence.flash, evidence.ram = symbol_changes(old, new, "flash"), symbol_changes(old, new, "ram")
    evidence.frames, evidence.stack_before = frame_changes(old, new), old.stack_frames
    evidence.is_partial = not old.symbols and bool(new.symbols)
    return evidence


def _grew_outside_its_calls(before: Resources, after: Resources) -> bool:
    """The algorithm's cycles include those of the interrupts that it triggers, whose paths are their own."""
    old, new = (
        (each.cycles_per_s or 0) - sum(path.cycles_per_s for path in each.call_paths if path.in_algorithm)
        for each in (before, after)
    )
    return new - old > _MUCH_OF_THE_CYCLES * (before.cycles_per_s or 0)
