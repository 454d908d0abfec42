"""The results folder. It is brought up to date after every run, so a kill loses no finished one."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ppgrig.errors import BenchFault, InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.history.queries import BadBuild, Trend
from ppgrig.reports.junit import junit_xml
from ppgrig.reports.markdown import markdown_summary
from ppgrig.reports.preview import Preview
from ppgrig.results import RESULTS_FILE, Results, results_json

REPORT_FILE = "report.html"
_JUNIT_FILE = "junit.xml"
_SUMMARY_FILE = "summary.md"

Key = tuple[str, ...]


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._serialised: dict[Key, str] = {}
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder {path}: {error.strerror}. Give another --out."
            ) from error

    def save(self, results: Results) -> None:
        for run in results.runs:
            if run.key not in self._serialised:
                self._serialised[run.key] = run.model_dump_json()
        self._write(RESULTS_FILE, results_json(results, (self._serialised[run.key] for run in results.runs)))
        self._write(_JUNIT_FILE, junit_xml(results))

    def start(self, results: Results) -> None:
        """Replaces the last night's files, which would pass for tonight's if this one were killed."""
        self.save(results)
        for name in (REPORT_FILE, _SUMMARY_FILE):
            (self.path / name).unlink(missing_ok=True)

    def finish(
        self,
        results: Results,
        previews: Mapping[Key, Preview | None],
        trends: Mapping[Key, Sequence[Trend]],
        bad_builds: Mapping[Key, Mapping[str, BadBuild]],
    ) -> None:
        from ppgrig.reports.html import html_report

        self.save(results)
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
