"""The pytest plug-in: a `ppg_dut` fixture, and scenarios as parameters. It imports the rig only on use."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from ppgrig.errors import BenchFault, InputError
from ppgrig.pytest_sharing import OwnDut, SharedDut, plugins_with_a_dut

if TYPE_CHECKING:
    from _pytest.terminal import TerminalReporter

    from ppgrig.dut import Dut

_MARKER = "ppg_scenarios"
_DOUBT = "ppgrig_doubt"
_IS_ON_A_BENCH = pytest.StashKey[bool]()
# pytest-benchmark would repeat a run until the target had worked for a second, which may take hours.
_NO_CALIBRATION = {"max_time": 0, "min_time": 0, "calibration_precision": 1}
_OPTIONS = {
    "firmware": ("NAME|ELF", "image to test (default: tdhr)"),
    "fixture": ("NAME|FILE", "bench to use (default: virtual)"),
    "budget": ("NAME|FILE", "a file of limits (default: the image's own)"),
    "feed": ("link|sensors|live", "how the signal reaches the firmware"),
    "readback": ("serial|rtt|ble", "how readings come back"),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ppgrig")
    for name, (metavar, description) in _OPTIONS.items():
        group.addoption(f"--ppg-{name}", metavar=metavar, help=description)
    group.addoption("--ppg-limit", action="append", metavar="FIGURE=VALUE", help="a limit for every run")
    group.addoption(
        "--ppg-strict", action="store_true", help="assert_passed is as strict as ppgrig run --strict"
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        f"{_MARKER}(*names): run once for each scenario in these suites, files or folders, as `scenario`",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session: pytest.Session) -> None:
    config = session.config
    owners = plugins_with_a_dut(config)
    is_asked_for = any(config.getoption(f"--ppg-{name}") for name in (*_OPTIONS, "limit", "strict"))
    if not config.pluginmanager.has_plugin("ppgrig-dut"):
        config.pluginmanager.register(SharedDut(owners, is_asked_for) if owners else OwnDut(), "ppgrig-dut")


def pytest_itemcollected(item: pytest.Item) -> None:
    if _is_timed_on_target(item):
        marker = item.get_closest_marker("benchmark")
        given = dict(marker.kwargs) if marker else {}
        item.add_marker(pytest.mark.benchmark(**_NO_CALIBRATION | given), append=False)


def _is_timed_on_target(item: pytest.Item) -> bool:
    if "benchmark" not in getattr(item, "fixturenames", ()):
        return False
    marker = item.get_closest_marker("benchmark")
    if marker and "timer" in marker.kwargs:
        return getattr(marker.kwargs["timer"], "__module__", None) == "ppgrig.dut"
    return str(item.config.getoption("benchmark_timer", "")).startswith("ppgrig.")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    marker = metafunc.definition.get_closest_marker(_MARKER)
    if marker is None:
        return
    from ppgrig.scenarios.catalog import DEFAULT_SUITE, find_scenarios

    try:
        scenarios = [found for name in marker.args or [DEFAULT_SUITE] for found in find_scenarios(str(name))]
    except InputError as error:
        raise pytest.Collector.CollectError(str(error)) from None
    metafunc.parametrize("scenario", scenarios, ids=[scenario.name for scenario in scenarios])


@pytest.fixture
def ppg_dut(request: pytest.FixtureRequest) -> Iterator["Dut"]:
    """The device under test that the --ppg-* options describe."""
    from ppgrig.dut import Dut
    from ppgrig.figures import FIGURES
    from ppgrig.limit_values import parse_limits
    from ppgrig.reports.caveats import doubts_about
    from ppgrig.reports.junit import caveat_properties, figure_properties

    request.node.stash[_IS_ON_A_BENCH] = True
    given = {name: request.config.getoption(f"--ppg-{name}") for name in _OPTIONS}
    limits = parse_limits(request.config.getoption("--ppg-limit") or ())
    # Of two limits on a figure the stricter comes last, and stays.
    ranked = sorted(
        limits, key=lambda each: each.value * (1 if FIGURES[each.figure].higher_is_better else -1)
    )
    given["limits"] = {limit.figure: limit.value for limit in ranked}
    given["strict"] = request.config.getoption("--ppg-strict")
    benchmark = request.getfixturevalue("benchmark") if "benchmark" in request.fixturenames else None
    device = Dut(**{name: value for name, value in given.items() if value is not None})
    yield device
    several = len({result.scenario for result in device.results}) > 1
    figures = {
        f"{result.scenario}.{name}" if several else name: value
        for result in device.results
        for name, value in (*figure_properties(result), *caveat_properties(result))
    }
    request.node.user_properties += figures.items()
    doubts = dict.fromkeys(doubt for result in device.results for doubt in doubts_about(result))
    request.node.user_properties += [(_DOUBT, doubt) for doubt in doubts]
    if benchmark is not None:
        benchmark.extra_info.update(figures)
    if _is_timed_on_target(request.node) and any(not each.resources.load_percent for each in device.results):
        pytest.fail("A run gave no cycles, so this benchmark's time means nothing.", pytrace=False)


def pytest_terminal_summary(terminalreporter: "TerminalReporter") -> None:
    """What a green test leaves out. It goes by the reports, which also come from xdist's workers."""
    reports = (report for kind in terminalreporter.stats.values() for report in kind)
    properties = (each for report in reports for each in getattr(report, "user_properties", ()))
    if doubts := dict.fromkeys(str(value) for name, value in properties if name == _DOUBT):
        terminalreporter.section("ppgrig", yellow=True)
        for doubt in doubts:
            terminalreporter.line(doubt, yellow=True)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if (
        item.stash.get(_IS_ON_A_BENCH, False)
        and call.when == "call"
        and call.excinfo
        and call.excinfo.errisinstance((BenchFault, InputError))
    ):
        # pytest says error, not failure, only outside the call phase. An xfail must not hide it either.
        report.when, report.outcome = "setup", "failed"
        report.longrepr = f"{call.excinfo.typename}: {call.excinfo.value}"
        vars(report).pop("wasxfail", None)
    return report
