"""Firmware under an RTOS. See kernel.c for what each thread does."""

import pytest

from ppgrig.images.elf import read_elf
from tests.command import OUT, ppgrig
from tests.costs.programs import logging_app, resources_of, under_a_kernel
from tests.dummy import blank, steady
from tests.platform.examples import needs_arm_gcc

pytestmark = needs_arm_gcc

KERNELS = pytest.mark.parametrize("kernel", ["Zephyr", "FreeRTOS"])
PULSE_CYCLES, RADIO_CYCLES = 3 * 2000, 3 * 6000


def threads_of(used):
    return {thread["name"]: thread for thread in used["threads"]}


@KERNELS
def test_each_thread_has_its_stack_and_its_share(kernel, either_bench):
    done = ppgrig("run", blank(8), "--firmware", under_a_kernel(kernel))
    pulse, radio = (threads_of(done.run["resources"])[name] for name in ("pulse", "radio"))
    assert 600 < radio["stack_bytes"] < 680
    assert 32 + 36 <= pulse["stack_bytes"] < 200
    assert radio["stack_bytes"] + radio["stack_free_bytes"] == 2048
    assert radio["cycles_percent"] == pytest.approx(75, abs=4 if either_bench == "emulator" else 12)
    assert done.run["resources"]["stack_bytes"] == radio["stack_bytes"]
    assert all("radio" in text for text in (done.text, (OUT / "summary.md").read_text()))


def test_freertos_needs_no_debug_data():
    assert threads_of(resources_of(under_a_kernel("FreeRTOS", "-g0")))["radio"]["stack_free_bytes"] > 1300


def test_threads_of_an_unknown_kernel_are_named_after_their_stacks():
    threads = threads_of(resources_of(under_a_kernel("FreeRTOS", "-DpxCurrentTCB=running")))
    assert 600 < threads["radio_stack"]["stack_bytes"] < 680


@KERNELS
@pytest.mark.parametrize("is_linked", [False, True])
def test_the_algorithm_is_not_charged_for_another_thread_and_its_fill_is_kept(kernel, is_linked):
    image = under_a_kernel(kernel, is_linked=is_linked)
    used = resources_of(image)
    assert used["cycles_per_s"] == pytest.approx(32 * PULSE_CYCLES, rel=0.03)
    assert used["peak_cycles"] == pytest.approx(PULSE_CYCLES, rel=0.03)
    assert used["awake_cycles_per_s"] > 32 * (PULSE_CYCLES + RADIO_CYCLES) * 0.98
    # The threads' stacks are static data, so only the main stack comes on top.
    assert 0 < used["ram_bytes"] - read_elf(image).static_ram_bytes < 150


def test_samples_do_not_charge_it_for_another_thread_either(silicon):
    used = resources_of(under_a_kernel("Zephyr"), duration_s=20)
    assert used["cycles_per_s"] == pytest.approx(32 * PULSE_CYCLES, rel=0.35)


@KERNELS
def test_a_thread_whose_frame_jumps_its_canary_fails(kernel):
    done = ppgrig("run", blank(4), "--firmware", under_a_kernel(kernel, radio_frame_bytes=2400), status=1)
    assert "Stack overflow: thread radio" in " ".join(done.text.split())


@pytest.mark.parametrize(
    ("readback", "fixture"), [("serial", "virtual"), ("rtt", "virtual"), ("rtt", "virtual-harsh")]
)
def test_a_deferred_log_leads_to_a_verdict(readback, fixture):
    image = logging_app(over_rtt=1) if readback == "rtt" else logging_app()
    options = ("--readback", readback, "--fixture", fixture, "--limit", "mae_bpm=3", "--strict")
    run = ppgrig("run", steady(duration_s=14), "--firmware", image, *options).run
    # Each line is logged on the second, and printed 0.75 s later.
    assert [reading["t_s"] for reading in run["readings"]] == list(range(1, 14))
    assert run["readings"][-1]["bpm"] == pytest.approx(72, abs=3)
    assert {"pulse", "radio"} < set(threads_of(run["resources"]))


def test_firmware_that_logs_only_over_rtt_is_not_called_hung():
    done = ppgrig("run", blank(4), "--firmware", logging_app(over_rtt=1), status=2)
    assert "prints over RTT. Add --readback rtt" in " ".join(done.text.split())
