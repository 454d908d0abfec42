"""junit.xml: a failed limit or a crash is a failure; bad input or a bench fault is an error."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ppgrig.figures import FIGURES
from ppgrig.files.printable import printable
from ppgrig.reports.wording import counted, findings
from ppgrig.results import Results, RunResult


def junit_xml(results: Results) -> bytes:
    root = Element("testsuites", name="ppgrig")
    suite = SubElement(root, "testsuite", name="ppgrig")
    suite.extend([_test_case(run) for run in results.runs])
    if not results.complete:
        # Without this, a night that was cut short would look green.
        case = SubElement(suite, "testcase", classname="ppgrig", name="all planned runs", time="0")
        unfinished = counted(results.planned_runs - len(results.runs), "run")
        SubElement(case, "error", type="interrupted", message=f"{unfinished} did not finish.")
    suite.set("tests", str(len(suite)))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("time", f"{sum(run.provenance.wall_s for run in results.runs):.3f}")
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def figure_properties(run: RunResult) -> Iterator[tuple[str, float | str]]:
    for name in FIGURES:
        if (value := run.figure(name)) is not None:
            yield name, value
    for section in ("resources", "power"):
        if source := getattr(run, section).source:
            yield f"{section}_source", source


def _test_case(run: RunResult) -> Element:
    case = Element(
        "testcase",
        classname=printable(f"{run.fixture}.{run.firmware}"),
        name=printable(run.scenario),
        time=f"{run.provenance.wall_s:.3f}",
    )
    properties = SubElement(case, "properties")
    for name, value in figure_properties(run):
        SubElement(properties, "property", name=name, value=str(value))
    if found := [printable(finding) for finding in findings(run)]:
        if run.quarantine is not None:
            verdict = SubElement(case, "skipped", message=printable(f"Quarantined: {run.quarantine}"))
        else:
            tag = "error" if run.outcome == "error" else "failure"
            kind = run.problem.cause if run.problem else "limit" if run.outcome == "fail" else "regression"
            verdict = SubElement(case, tag, type=kind, message=found[0].splitlines()[0])
        verdict.text = "\n".join(found)
    if output := [*run.notes, *(f"Retried after: {fault}" for fault in run.retries), *run.log]:
        SubElement(case, "system-out").text = printable("\n".join(output))
    return case
