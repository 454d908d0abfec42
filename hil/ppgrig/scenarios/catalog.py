"""From what the user typed to the scenarios that it stands for."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgrig.errors import InputError
from ppgrig.files.named import shipped_files
from ppgrig.files.names import suggest
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import load_toml, read_toml, validate
from ppgrig.recordings.options import ReadOptions
from ppgrig.scenarios.file_format import ScenarioFile, SuiteFile
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.synthetic import SyntheticScenario

DEFAULT_SUITE = "quick"

_SCENARIOS = shipped_folder("scenarios")
_SUITES = _SCENARIOS / "suites"
_DEEPEST_NESTING = 16
# Any of these marks a TOML file in a folder as a scenario, so that a slip in one is reported, not skipped.
_SCENARIO_KEYS = {"segments", "segment", "recording", "faults", "limits", "overrides", "seed"}


def find_scenarios(argument: str, options: ReadOptions | None = None) -> list[Scenario]:
    """The scenarios behind a shipped name, a scenario or suite file, a recording or a folder."""
    return _Search((options or ReadOptions()).found_from(Path())).expand(_locate(argument, Path()))


def load_synthetic(name_or_path: str) -> SyntheticScenario:
    """One synthetic scenario, for callers that want its `with_seed`."""
    found = find_scenarios(name_or_path)
    if len(found) != 1 or not isinstance(found[0], SyntheticScenario):
        raise InputError(f"'{name_or_path}' is not one synthetic scenario. Name a file with [[segments]].")
    return found[0]


def shipped_scenarios() -> dict[str, ScenarioFile]:
    return {name: load_toml(path, ScenarioFile) for name, path in shipped_files(_SCENARIOS).items()}


def shipped_suites() -> dict[str, SuiteFile]:
    return {name: load_toml(path, SuiteFile) for name, path in shipped_files(_SUITES).items()}


def _locate(argument: str, folder: Path) -> Path:
    shipped = shipped_files(_SCENARIOS) | shipped_files(_SUITES)
    if argument in shipped:
        return shipped[argument]
    if not argument.strip():
        raise InputError("A scenario's name is empty. `ppgrig list` shows the shipped ones.")
    path = folder / argument
    if not path.suffix and Path(argument).name == argument and not os.path.lexists(path):
        raise InputError(
            f"'{argument}' is neither a shipped scenario or suite nor a file. {suggest(argument, shipped)}"
        )
    return _existing(path)


def _existing(path: Path) -> Path:
    try:
        path.stat()
    except FileNotFoundError:
        beside = [entry.name for entry in path.parent.glob("[!.]*")]
        hint = suggest(path.name, beside) if beside else ""
        hint = hint if hint.startswith("Did you mean") else "Check the path."
        raise InputError(f"{path} does not exist. {hint}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}. Check the path and its rights.") from error
    return path


def _is_toml(path: Path) -> bool:
    # Notepad saves "walk.toml" as "walk.toml.txt".
    return path.name.lower().endswith((".toml", ".toml.txt")) and not path.is_dir()


class _Search:
    """Expands one argument. What several of its suites hold is played once."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._seen: set[Path] = set()
        self._open_suites: list[Path] = []

    def expand(self, path: Path) -> list[Scenario]:
        if path.resolve() in self._open_suites:
            raise InputError(f"The suite {path} includes itself. Remove that entry.")
        if not self._is_new(path):
            return []
        if _is_toml(path):
            table = read_toml(path)
            return self._suite(path, table) if "scenarios" in table else [self._scenario_file(path, table)]
        return self._folder(path) if path.is_dir() else self._recordings(path)

    def _is_new(self, path: Path) -> bool:
        known = path.resolve() in self._seen
        self._seen.add(path.resolve())
        return not known

    def _suite(self, path: Path, table: dict[str, Any]) -> list[Scenario]:
        if len(self._open_suites) >= _DEEPEST_NESTING:
            raise InputError(f"{path}: suites are nested over {_DEEPEST_NESTING} deep. Flatten them.")
        self._open_suites.append(path.resolve())
        found: list[Scenario] = []
        for entry in validate(table, SuiteFile, path).scenarios:
            try:
                member = _locate(entry, path.parent)
            except InputError as error:
                raise InputError(f"{path}: {error}") from error
            found += self.expand(member)
        self._open_suites.pop()
        return found

    def _scenario_file(self, path: Path, table: dict[str, Any]) -> Scenario:
        file = validate(table, ScenarioFile, path)
        name = path.name[: path.name.lower().rindex(".toml")] or path.name
        source = file.recording
        if source is None:
            return SyntheticScenario(name, file)
        from ppgrig.scenarios.recorded import RecordedScenario  # the readers are slow to import

        try:
            recording_path = _existing(path.parent / source.path)
        except InputError as error:
            raise InputError(f"{path}: recording.path: {error}") from error
        options = source.options(path.parent).over(self._options)
        return RecordedScenario(name, _absolute(recording_path), options, file)

    def _folder(self, folder: Path) -> list[Scenario]:
        found: list[Scenario] = []
        for path in sorted(folder.rglob("*")):
            hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
            if not hidden and _is_toml(path) and _SCENARIO_KEYS & (table := read_toml(path)).keys():
                found.append(self._scenario_file(path, table))
        found += self._recordings(folder)
        if not found:
            raise InputError(f"{folder} holds no recording and no scenario file. Check the path.")
        return found

    def _recordings(self, path: Path) -> list[Scenario]:
        from ppgrig.recordings import readers
        from ppgrig.scenarios.recorded import RecordedScenario

        paths = readers.find_recordings(path)
        options = replace(self._options, is_for_many=len(paths) > 1)
        return [RecordedScenario(readers.recording_name(each), _absolute(each), options) for each in paths]


def _absolute(path: Path) -> Path:
    """Without "..". A link keeps its own name and place, because the reference is found beside it."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
