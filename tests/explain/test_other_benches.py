"""Causes from a bench that can only sample, and from firmware that the rig did not build."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from ppgrig.bench.parts import Bench
from ppgrig.bench.virtual.bench import VirtualBench
from tests.command import ppgrig
from tests.dummy import steady
from tests.explain.watch import errand, groups, place_of, watch
from tests.platform.examples import EXAMPLES, needs_arm_gcc

pytestmark = pytest.mark.usefixtures("workspace")

SLOW_AND_DEEP = """
static inline void settle(void) { for (volatile int turn = 0; turn < 20000; turn++) {} }
static inline void gather(void) { char window[3000]; __asm__ volatile("" : : "r"(window) : "memory"); }
"""
CRASHING = """
__attribute__((noinline)) static int inner(int count) { if (count == 3) __builtin_trap(); return count; }
__attribute__((noinline)) static int outer(int count) { volatile int kept = inner(count); return kept; }
"""


def test_a_sampled_profile_and_frame_sizes_name_the_same_three(monkeypatch):
    monkeypatch.setattr(VirtualBench, "profiler", Bench.profiler)
    ppgrig("run", errand(), "--firmware", watch("INLINED", "SEARCHES=5"), "--out", "good")
    worse = watch("INLINED", "SEARCHES=5", "SMOOTHING_TURNS=600", "SCRATCH_BYTES=2064", "MOVING_BPM=30")
    done = ppgrig("run", errand(), "--firmware", worse, "--baseline", "good", status=1)
    assert done.run["resources"]["cycles_by_function_method"] == "sampled"
    found = groups(done.text)
    assert found["Cycles"][0].startswith(f"smooth ({place_of('void SMOOTH')})")
    assert found["Stack"][0].startswith("blend")
    assert "running" in found["Accuracy"][0]


def example(name, helpers="", statement=""):
    """The example that prints text, built by GCC, with a statement at the start of each estimate."""
    shutil.copytree(EXAMPLES, name, ignore=shutil.ignore_patterns("build"))
    source = Path(name, "text-output/heart_rate.c")
    head, brace, rest = source.read_text().partition("heart_rate_bpm(void) {")
    source.write_text(f"{helpers}{head}{brace} {statement}{rest}")
    subprocess.run(["make", "--silent", "-C", source.parent], check=True)
    return source.parent / "build/watch.elf"


@needs_arm_gcc
def test_gcc_s_inlined_functions_and_variables_are_named():
    ppgrig("run", steady(), "--firmware", example("old"), "--out", "good")
    worse = example("new", SLOW_AND_DEEP, "settle(); gather();")
    found = groups(ppgrig("run", steady(), "--firmware", worse, "--baseline", "good", status=1).text)
    assert found["Cycles"][0].startswith("settle (heart_rate.c:2)")
    assert re.match(r"gather\b.*window \(heart_rate.c:3\) takes 3,000 bytes", found["Stack"][0])


@needs_arm_gcc
@pytest.mark.parametrize("stripped", [False, True])
def test_unmodified_firmware_has_a_backtrace_even_with_no_debug_information(stripped):
    image = example("new", CRASHING, "static int calls; outer(++calls);")
    if stripped:
        subprocess.run(["arm-none-eabi-strip", "--strip-debug", image], check=True)
    crash = ppgrig("run", steady(), "--firmware", image, status=1).run["crash"]
    assert [caller["function"] for caller in crash["backtrace"]][:4] == [
        "inner",
        "outer",
        "heart_rate_bpm",
        "main",
    ]
    assert crash["backtrace"][1]["place"].startswith("0x" if stripped else "heart_rate.c:3")
    assert 5 <= crash["t_s"] <= 6
