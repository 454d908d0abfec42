"""The results folder. It is brought up to date after every run, so a kill loses no finished one."""

import os
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ppgrig.errors import BenchFault, InputError, RigError, describe_unexpected
from ppgrig.files.atomic import write_atomically
from ppgrig.files.folder_lock import lock_folder
from ppgrig.history.queries import BadBuild, Trend
from ppgrig.reports.junit import junit_xml
from ppgrig.reports.markdown import markdown_summary
from ppgrig.reports.preview import Preview
from ppgrig.results import RESULTS_FILE, Problem, Results, results_json

REPORT_FILE = "report.html"
_JUNIT_FILE = "junit.xml"
_SUMMARY_FILE = "summary.md"
_PREVIOUS_FILE = "previous-results.json"  # the last night's, until tonight's first run can start
_KEPT_BASELINE_FILE = "kept-baseline.json"  # a baseline from this very folder, until a night meets it
_LONGEST_NAME = 100
_CAPTURE_FILES = f"*-{'[0-9a-f]' * 8}.pcap"

Key = tuple[str, ...]


def last_results_file(folder: Path) -> Path:
    previous = folder / _PREVIOUS_FILE
    return previous if previous.is_file() else folder / RESULTS_FILE


@contextmanager
def open_folder(path: Path, baseline: Path | None, keep_results: bool) -> Iterator["ResultsFolder"]:
    """Holds the folder for one night. However that ends, no file of an earlier one passes for its verdict."""
    folder = ResultsFolder(path, baseline)
    with ExitStack() as stack:
        try:
            if not path.is_dir():
                path.mkdir(parents=True, exist_ok=True)
                stack.callback(_remove_if_empty, path)
            stack.enter_context(lock_folder(path))
            had_results = folder.clear(keep_results)
        except BlockingIOError:
            raise InputError(
                f"Another ppgrig run is writing to {path}. Give each run its own --out, or wait for it."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot use the folder {path}: {error.strerror}. Give another --out."
            ) from error
        try:
            yield folder
        except Exception as error:
            if had_results and not folder.started:
                with suppress(RigError):
                    folder.refuse(
                        error if isinstance(error, RigError) else BenchFault(describe_unexpected(error))
                    )
            raise


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()


class ResultsFolder:
    def __init__(self, path: Path, baseline: Path | None = None) -> None:
        self.path = path
        self.started = False
        self._holds_baseline = baseline is not None and self.holds(baseline)
        self._keeps_results = False
        self._serialised: dict[Key, str] = {}

    def holds(self, baseline: Path) -> bool:
        own = (self.path / name for name in ("", RESULTS_FILE, _PREVIOUS_FILE, _KEPT_BASELINE_FILE))
        return os.path.realpath(baseline) in map(os.path.realpath, own)

    def baseline_file(self, baseline: Path) -> Path:
        """A night that failed against this folder's own results has not become the baseline."""
        if self.holds(baseline):
            kept = self.path / _KEPT_BASELINE_FILE
            return kept if kept.is_file() else last_results_file(self.path)
        if baseline.is_dir() or baseline.name == RESULTS_FILE:
            return last_results_file(baseline if baseline.is_dir() else baseline.parent)
        return baseline

    def clear(self, keep_results: bool) -> bool:
        """Takes the last night's verdict away, by steps that a full disk allows. Says if there was one."""
        self._keeps_results = keep_results or self._holds_baseline
        found = [
            name
            for name in (RESULTS_FILE, _JUNIT_FILE, _SUMMARY_FILE, REPORT_FILE)
            if (self.path / name).is_file()
        ]
        for name in found:
            if name != RESULTS_FILE:
                (self.path / name).unlink()
            elif not self._keeps_results and not (self.path / _PREVIOUS_FILE).exists():
                (self.path / name).rename(self.path / _PREVIOUS_FILE)
        for capture in () if keep_results else self.path.glob(_CAPTURE_FILES):
            capture.unlink()
        return bool(found)

    def refuse(self, error: RigError) -> None:
        """Puts the reason why no run could start where the verdict would be."""
        results = Results(runs=[], problems=[Problem.of(error)])
        if not self._keeps_results:
            self._write(RESULTS_FILE, results_json(results, []))
        self._write(_JUNIT_FILE, junit_xml(results))
        self._write_pages(results, {}, {}, {})

    def save(self, results: Results) -> None:
        for run in results.runs:
            if run.key not in self._serialised:
                self._serialised[run.key] = run.model_dump_json()
        self._write(RESULTS_FILE, results_json(results, (self._serialised[run.key] for run in results.runs)))
        self._write(_JUNIT_FILE, junit_xml(results))

    def save_capture(self, key: Key, capture: bytes) -> str:
        """The file's name. Its checksum keeps apart runs whose names differ only in what is left out."""
        words = re.findall(r"\w+", " ".join(key[:3]), re.ASCII)
        name = f"{'-'.join(words)[:_LONGEST_NAME]}-{zlib.crc32(repr(key).encode()):08x}.pcap"
        self._write(name, capture)
        return name

    def start(self, results: Results) -> None:
        self.started = True
        kept = self.path / _KEPT_BASELINE_FILE
        if not self._holds_baseline:
            kept.unlink(missing_ok=True)
        elif not kept.exists():
            last_results_file(self.path).rename(kept)
        self.save(results)
        (self.path / _PREVIOUS_FILE).unlink(missing_ok=True)

    def finish(
        self,
        results: Results,
        previews: Mapping[Key, Preview | None],
        trends: Mapping[Key, Sequence[Trend]],
        bad_builds: Mapping[Key, Mapping[str, BadBuild]],
    ) -> None:
        self.save(results)
        self._write_pages(results, previews, trends, bad_builds)
        regressed = any(run.regressed for run in results.runs)  # even under quarantine
        if results.complete and not (results.exit_status or results.missing or regressed):
            (self.path / _KEPT_BASELINE_FILE).unlink(missing_ok=True)

    def _write_pages(
        self,
        results: Results,
        previews: Mapping[Key, Preview | None],
        trends: Mapping[Key, Sequence[Trend]],
        bad_builds: Mapping[Key, Mapping[str, BadBuild]],
    ) -> None:
        from ppgrig.reports.html import html_report

        self._write(_SUMMARY_FILE, markdown_summary(results))
        self._write(REPORT_FILE, html_report(results, previews, trends, bad_builds))

    def _write(self, name: str, content: str | bytes) -> None:
        try:
            write_atomically(self.path / name, content)
        except OSError as error:
            raise BenchFault(
                f"Cannot write {self.path / name}: {error.strerror}. What was written before is whole. "
                "Free some space or mend the folder's rights, then run again with --resume."
            ) from error
