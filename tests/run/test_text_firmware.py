"""Firmware that knows nothing of the rig, and goes wrong."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.command import ppgrig
from tests.dummy import steady
from tests.platform.examples import EXAMPLES

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("arm-none-eabi-gcc", "make")]


def example_that_at_its_third_reading(statement):
    shutil.copytree(EXAMPLES, "examples", ignore=shutil.ignore_patterns("build"))
    source = Path("examples/text-output/heart_rate.c")
    head, brace, rest = source.read_text().partition("heart_rate_bpm(void) {")
    assert brace
    source.write_text(f"{head}{brace} static int calls; if (++calls == 3) {{ {statement} }}{rest}")
    subprocess.run(["make", "--silent", "-C", source.parent], check=True)
    return source.parent / "build/watch.elf"


@pytest.mark.parametrize(
    ("statement", "words"),
    [("for (;;) {}", "Hung in heart_rate_bpm"), ("__builtin_trap();", "Crashed in heart_rate_bpm")],
)
def test_a_hang_or_crash_shortly_before_the_end_fails(statement, words):
    image = example_that_at_its_third_reading(statement)
    run = ppgrig("run", steady(), "--firmware", image, status=1).run
    assert words in run["problem"]["message"]
    assert run["log"][-1].startswith("t=4 pulse=")


def test_rtt_is_refused_for_firmware_that_has_none():
    image = example_that_at_its_third_reading("")
    assert (
        "no RTT control block"
        in ppgrig("run", steady(), "--firmware", image, "--readback", "rtt", status=2).text
    )
