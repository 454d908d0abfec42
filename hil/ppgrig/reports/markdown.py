"""summary.md, for a CI job's page."""

import re
from collections.abc import Iterable, Sequence

from ppgrig.files.printable import one_line
from ppgrig.reports.caveats import describe_mean, night_findings, unjudged, waivers
from ppgrig.reports.explanation import Explanation, night_explanations
from ppgrig.reports.grid import grids
from ppgrig.reports.wording import baseline_remarks, caveat, findings, tally, unexplained_findings, verdict
from ppgrig.results import Results

# Whatever can open markup, a link, an entity, a table cell or an emoji; and "_" or "." where they can.
# The colon of "file.c:12" can open nothing, and stays for those who search the text.
_ACTIVE = re.compile(
    r"[\\`*\[\]<>|&~#$@]|:(?! |\d+(?![\w:]))|(?<![^\W_])_|_(?![^\W_])|(?<=www)\.|^[-+]", re.IGNORECASE
)


def markdown_summary(results: Results) -> str:
    title = ", ".join(filter(None, (verdict(results), caveat(results))))
    lines = [f"## ppgrig: {title}", "", tally(results), ""]
    lines += [f"- {_text(sentence)}" for sentence in night_findings(results) + unjudged(results.runs)]
    for explanation in night_explanations(results.runs):
        lines += _cause(explanation)
    for run in results.runs:
        aside = f" Quarantined: {run.quarantine}" if run.quarantine else ""
        found = unexplained_findings(run) if run.quarantine is None else findings(run)
        lines += [f"- **{_text(run.title)}**: {_text(finding + aside)}" for finding in found]
    for run in results.runs:
        warnings = [note for note in run.notes if note.startswith("Warning")]
        lines += [f"- **{_text(run.title)}**: {_text(sentence)}" for sentence in waivers(run) + warnings]
    lines += [f"- {_text(describe_mean(check))}" for check in results.means if check.passed]
    lines += [f"- {_text(remark)}" for remark in baseline_remarks(results)]
    for grid in grids(results.runs):
        lines += ["", f"### {_text(grid.title)}", "", _row(grid.header), "|---" * len(grid.header) + "|"]
        lines += [*map(_row, grid.rows), "", grid.caption]
    return "\n".join(lines) + "\n"


def _cause(explanation: Explanation) -> list[str]:
    lines = [f"- **{_text(explanation.title)}**", *(f"  - {_text(line)}" for line in explanation.culprits)]
    if explanation.listing:
        lines += _fenced(explanation.listing, "    " if explanation.culprits else "  ")
    lines += [f"  - {_text(line)}" for line in explanation.symptoms]
    if explanation.command:
        lines += ["  - To stop there in gdb:", *_fenced([explanation.command], "    ")]
    return lines


def _fenced(lines: Sequence[str], indent: str) -> list[str]:
    fence = "`" * max(3, *(line.count("`") + 1 for line in lines))
    return [f"{indent}{one_line(line)}" for line in (fence, *lines, fence)]


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_text, cells))} |"


def _text(text: str) -> str:
    return _ACTIVE.sub(lambda match: f"&#{ord(match[0])};", one_line(text))
