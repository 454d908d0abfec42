"""Which of a scenario's limits hold for an image."""

from collections.abc import Iterator

from ppgrig.figures import FIGURES, Limit
from ppgrig.files.shipped import shipped_folder
from ppgrig.scenarios.file_format import Override, ScenarioFile
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.suites import unlisted


def limits_for(file: ScenarioFile, image_name: str) -> tuple[Limit, ...]:
    limits = {figure: Limit(figure, value) for figure, value in file.limits.items()}
    for override in _overrides(file, image_name):
        limits |= {key: Limit(key, value, override.reason) for key, value in override.limits.items()}
        limits = {figure: limit for figure, limit in limits.items() if figure not in override.lift}
    return tuple(limits.values())


def waived_limits(scenario: Scenario, image_name: str) -> tuple[Limit, ...]:
    """The plain limits that an override lifts or loosens for this image, each with the override's reason."""
    file = getattr(unlisted(scenario), "file", None)
    if not isinstance(file, ScenarioFile):
        return ()
    in_force = {limit.figure: limit.value for limit in limits_for(file, image_name)}
    reasons = {
        figure: override.reason
        for override in _overrides(file, image_name)
        for figure in (*override.limits, *override.lift)
    }
    return tuple(
        Limit(figure, value, reasons[figure])
        for figure, value in file.limits.items()
        if figure not in in_force
        or (in_force[figure] < value if FIGURES[figure].higher_is_better else in_force[figure] > value)
    )


def _overrides(file: ScenarioFile, image_name: str) -> Iterator[Override]:
    for name in _lineage(image_name):
        for override in file.overrides:
            if name in override.images and image_name not in override.except_images:
                yield override


def _lineage(image_name: str) -> list[str]:
    """The names that an image answers to, the most general first.

    `tdhr-n256` is a variant of `tdhr`. `tdhr-lstm` is not, because it is a shipped algorithm of its own.
    """
    folder = shipped_folder("firmware") / "algorithms"
    algorithms = {path.name.replace("_", "-") for path in folder.glob("*")}
    names = [image_name]
    while names[0] not in algorithms and "-" in names[0]:
        names.insert(0, names[0].rpartition("-")[0])
    return names
