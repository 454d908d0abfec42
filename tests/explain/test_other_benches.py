"""Causes from a bench that can only sample, and from firmware that is unlike watch.c."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from ppgrig.bench.parts import Bench
from ppgrig.bench.virtual.bench import VirtualBench
from tests.command import ppgrig
from tests.costs.programs import linked
from tests.dummy import Flaw, blank, dummy, steady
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
NAMESAKE = """__attribute__((noinline)) static void settle(void) { for (volatile int n = 0; n < %d; n++) {} }
void %s(void) { settle(); }
"""
CALLING_BOTH = """
#include "ppg_algorithm.h"
const ppg_algorithm_info ppg_algorithm = {32, 32, 1};
void left(void), right(void);
void ppg_algorithm_start(const ppg_setup *setup) {}
void ppg_algorithm_sample(const ppg_sample *sample) { left(); right(); }
ppg_reading ppg_algorithm_estimate(void) { return (ppg_reading){72, 0}; }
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


def test_namesakes_in_two_files_are_kept_apart():
    def build(name, turns):
        for file, count in (("left", 300), ("right", turns)):
            Path(f"{file}.c").write_text(NAMESAKE % (count, file))
        Path("main.c").write_text(CALLING_BOTH)
        ppgrig("firmware", "build", "main.c", "left.c", "right.c", "--out", name)
        return name

    ppgrig("run", blank(5), "--firmware", build("old.elf", 10), "--out", "good")
    done = ppgrig("run", blank(5), "--firmware", build("new.elf", 90), "--baseline", "good", status=1)
    assert groups(done.text)["Cycles"][0].startswith("settle in right.c (right.c:1)")


@needs_arm_gcc
def test_an_interrupt_that_the_algorithm_pends_is_named():
    old, new = (linked(handler_turns=turns, pend_handler=1) for turns in (100, 10_000))
    ppgrig("run", blank(5), "--firmware", old, "--out", "good")
    done = ppgrig("run", blank(5), "--firmware", new, "--baseline", "good", status=1)
    assert re.match(r"spin|SysTick_Handler", groups(done.text)["Cycles"][0]), done.text


def test_a_reset_has_a_time_and_no_backtrace():
    crash = ppgrig("run", blank(5), "--firmware", dummy(flaw=Flaw.REBOOT), status=1).run["crash"]
    assert (crash["t_s"], crash["is_time_exact"], crash["backtrace"]) == (3, False, [])
