"""junit.xml: a failed limit or a crash is a failure; bad input or a bench fault is an error.

A waived limit is skipped, as pytest writes an expected failure.
"""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ppgrig.figures import FIGURES
from ppgrig.files.printable import printable
from ppgrig.reports.caveats import describe_mean, strictly_missing, unjudged, waivers
from ppgrig.reports.explanation import Explanation, explanations, night_explanations
from ppgrig.reports.wording import NOT_JUDGED, counted, findings, unexplained_findings
from ppgrig.results import Results, RunResult


def junit_xml(results: Results) -> bytes:
    root = Element("testsuites", name="ppgrig")
    suite = SubElement(root, "testsuite", name="ppgrig")
    suite.extend([_test_case(run) for run in results.runs])
    for mean in results.means:
        case = _case(f"{mean.fixture}.{mean.firmware}", f"mean {mean.figure} of {mean.data_set}")
        _add(case, "system-out" if mean.passed else "failure", "limit", [describe_mean(mean)])
        suite.append(case)
    for name, tag, kind, sentence in _night_cases(results):
        suite.append(case := _case("ppgrig", name))
        _add(case, tag, kind, [sentence])
    suite.set("tests", str(len(suite)))
    if causes := night_explanations(results.runs):
        _add(suite, "system-out", "", _paragraphs(causes))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("time", f"{sum(run.provenance.wall_s for run in results.runs):.3f}")
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def figure_properties(run: RunResult) -> Iterator[tuple[str, float | str]]:
    for name in FIGURES:
        if (value := run.figure(name)) is not None:
            yield name, value
    for section in ("resources", "power", "radio"):
        if source := getattr(run, section).source:
            yield f"{section}_source", source


def caveat_properties(run: RunResult) -> Iterator[tuple[str, str]]:
    if run.accuracy_judged is False:
        yield "warning", NOT_JUDGED
    if run.resources.lower_bounds:
        yield "lower_bounds", " ".join(run.resources.lower_bounds)
    if run.waived:
        yield "waived", printable(" ".join(waivers(run)))


def _night_cases(results: Results) -> Iterator[tuple[str, str, str, str]]:
    """Without these, a night that was refused, cut short or compared with nothing would look green."""
    for problem in results.problems:
        yield "the night as a whole", "error", problem.cause, problem.message
    for sentence in strictly_missing(results):
        yield "all runs of the baseline", "failure", "strict", sentence
    if not results.complete:
        unfinished = counted(results.planned_runs - len(results.runs), "run")
        yield "all planned runs", "error", "interrupted", f"{unfinished} did not finish."


def _test_case(run: RunResult) -> Element:
    case = _case(f"{run.fixture}.{run.firmware}", run.scenario, run.provenance.wall_s)
    properties = SubElement(case, "properties")
    for name, value in (*figure_properties(run), *caveat_properties(run)):
        SubElement(properties, "property", name=name, value=str(value))
    found = findings(run)
    if found and run.quarantine is not None:
        _add(case, "skipped", "quarantined", [f"Quarantined: {run.quarantine}", *found])
    elif found:
        causes, others = explanations([run]), unexplained_findings(run) + waivers(run)
        lines = [*others, *_paragraphs(causes)] if run.outcome == "error" else [*_paragraphs(causes), *others]
        headline = _headline(causes[0]) if causes and run.outcome != "error" else found[0]
        _add(case, "error" if run.outcome == "error" else "failure", _kind(run), lines, headline)
    elif run.waived:
        _add(case, "skipped", "waived", waivers(run))
    retries = (f"Retried after: {fault}" for fault in run.retries)
    if output := [*unjudged([run]), *run.notes, *retries, *run.log]:
        _add(case, "system-out", "", output)
    return case


def _paragraphs(causes: Iterable[Explanation]) -> list[str]:
    return [line for cause in causes for line in (cause.title, *(f"  {each}" for each in cause.lines))]


def _headline(worst: Explanation) -> str:
    """CI pages show this much before a click."""
    return (
        worst.culprits[0]
        if worst.cause.kind == "crash"
        else " ".join(worst.symptoms[:1] + worst.culprits[:1])
    )


def _kind(run: RunResult) -> str:
    if run.problem is not None:
        return run.problem.cause
    return "limit" if run.outcome == "fail" else "regression" if run.regressed else "strict"


def _case(classname: str, name: str, wall_s: float = 0.0) -> Element:
    return Element("testcase", classname=printable(classname), name=printable(name), time=f"{wall_s:.3f}")


def _add(case: Element, tag: str, kind: str, sentences: list[str], headline: str = "") -> None:
    text = printable("\n".join(sentences))
    message = (printable(headline) or text).partition("\n")[0]
    attributes = {} if tag == "system-out" else {"type": kind, "message": message}
    SubElement(case, tag, attributes).text = text
