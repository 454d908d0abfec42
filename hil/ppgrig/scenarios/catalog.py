"""From what the user typed to the scenarios that it stands for."""

import glob
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgrig.errors import InputError
from ppgrig.files.named import shipped_files
from ppgrig.files.names import suggest
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import load_toml, read_toml, validate
from ppgrig.recordings.options import ReadOptions
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.suites import Listing, SuiteFile, listed, listings_of
from ppgrig.scenarios.synthetic import SyntheticScenario

DEFAULT_SUITE = "quick"

_SCENARIOS = shipped_folder("scenarios")
_SUITES = _SCENARIOS / "suites"
_DEEPEST_NESTING = 16
# Any of these marks a TOML file in a folder as a scenario, so that a slip in one is reported, not skipped.
_SCENARIO_KEYS = {"segments", "segment", "recording", "faults", "limits", "overrides", "seed"}

_Found = dict[Path, Scenario]  # by the file or folder that each is read from


def find_scenarios(argument: str, options: ReadOptions | None = None) -> list[Scenario]:
    """The scenarios behind a shipped name, a scenario or suite file, a recording, a folder or a glob."""
    return list(find_sources(argument, options).values())


def find_sources(argument: str, options: ReadOptions | None = None) -> dict[Path, Scenario]:
    """The same, by the file or folder that each is read from."""
    return _Search((options or ReadOptions()).found_from(Path())).find(argument, Path())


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


def _is_scenario(table: dict[str, Any]) -> bool:
    return "scenarios" not in table and bool(_SCENARIO_KEYS & table.keys())


def _merged(parts: Iterable[_Found]) -> _Found:
    found: _Found = {}
    for part in parts:
        for source, scenario in part.items():
            found[source] = listed(found.get(source, scenario), listings_of(scenario))
    return found


class _Search:
    """Expands one argument. What several of its suites hold is played once."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._expanded: dict[Path, _Found] = {}
        self._open_suites: list[Path] = []

    def find(self, argument: str, folder: Path) -> _Found:
        if any(mark in argument for mark in "*?[") and not os.path.lexists(folder / argument):
            return self._glob(argument, folder)
        return self._expand(_locate(argument, folder))

    def _expand(self, path: Path) -> _Found:
        if (real := path.resolve()) in self._open_suites:
            raise InputError(f"The suite {path} includes itself. Remove that entry.")
        if real not in self._expanded:
            if not _is_toml(path):
                found = self._folder(path) if path.is_dir() else self._recordings([path])
            elif "scenarios" in (table := read_toml(path)):
                found = self._suite(path, table)
            else:
                found = {real: self._scenario_file(path, table)}
            if not found:
                raise InputError(f"{path} holds no recording and no scenario file. Check the path.")
            self._expanded[real] = found
        return self._expanded[real]

    def _suite(self, path: Path, table: dict[str, Any]) -> _Found:
        if len(self._open_suites) >= _DEEPEST_NESTING:
            raise InputError(f"{path}: suites are nested over {_DEEPEST_NESTING} deep. Flatten them.")
        self._open_suites.append(path.resolve())
        file, parts = validate(table, SuiteFile, path), []
        for entry in file.scenarios:
            try:
                found = self.find(entry, path.parent)
            except InputError as error:
                raise InputError(f"{path}: {error}") from error
            is_group = len(found) > 1 or "*" in entry or (path.parent / entry).is_dir()
            own = (
                [Listing(path.resolve(), file, entry if is_group else path.stem)] if file.sets_limits else []
            )
            parts.append({source: listed(scenario, own) for source, scenario in found.items()})
        self._open_suites.pop()
        return _merged(parts)

    def _glob(self, pattern: str, folder: Path) -> _Found:
        """Like a folder, it leaves out what is neither a scenario nor a recording, such as a reference."""
        from ppgrig.recordings import readers

        matches = [folder / name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]  # noqa: PTH207
        files = [path for path in matches if not path.is_dir()]
        known = {
            each for parent in {path.parent for path in files} for each in readers.find_recordings(parent)
        }
        # A recording that is a folder, as an Empatica E4's, is meant by a match of any file in it.
        recordings = [each for path in files for each in (path, path.parent) if each in known]
        folders = (self._folder(path) for path in matches if path.is_dir())
        found = _merged([self._scenario_files(files), self._recordings(recordings, files), *folders])
        if not found:
            raise InputError(f"'{folder / pattern}' matches no recording and no scenario file. Check it.")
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

    def _scenario_files(self, paths: Iterable[Path]) -> _Found:
        return {
            path.resolve(): self._scenario_file(path, table)
            for path in paths
            if _is_toml(path) and _is_scenario(table := read_toml(path))
        }

    def _folder(self, folder: Path) -> _Found:
        from ppgrig.recordings import readers

        shown = [
            path
            for path in sorted(folder.rglob("*"))
            if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        return self._scenario_files(shown) | self._recordings(readers.find_recordings(folder), shown)

    def _recordings(self, paths: list[Path], among: Collection[Path] = ()) -> _Found:
        from ppgrig.recordings import readers
        from ppgrig.scenarios.left_out import note_left_out
        from ppgrig.scenarios.recorded import RecordedScenario

        options = replace(self._options, is_for_many=self._options.is_for_many or len(paths) > 1)
        note = note_left_out(paths, among)
        return {
            _absolute(path): RecordedScenario(
                readers.recording_name(path), _absolute(path), options, note=note
            )
            for path in paths
        }


def _absolute(path: Path) -> Path:
    """Without "..". A link keeps its own name and place, because the reference is found beside it."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
