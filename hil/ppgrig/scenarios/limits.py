"""Which of a scenario's limits hold for an image."""

from ppgrig.figures import Limit
from ppgrig.files.shipped import shipped_folder
from ppgrig.scenarios.file_format import ScenarioFile


def limits_for(file: ScenarioFile, image_name: str) -> tuple[Limit, ...]:
    limits = {figure: Limit(figure, value) for figure, value in file.limits.items()}
    for name in _lineage(image_name):
        for override in file.overrides:
            if name in override.images:
                limits |= {key: Limit(key, value, override.reason) for key, value in override.limits.items()}
                limits = {figure: limit for figure, limit in limits.items() if figure not in override.lift}
    return tuple(limits.values())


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
