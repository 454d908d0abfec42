"""The virtual bench with a real one's bad habits: that it has them, and that the rig gets by."""

import time

import pytest

from ppgrig.bench.fixture import load_fixture
from ppgrig.bench.flashing import install
from ppgrig.bench.opener import open_bench
from ppgrig.bench.probe import Probe
from ppgrig.device.post_mortem import explain_reboot
from ppgrig.errors import BenchFault
from ppgrig.images.elf import Segment, read_elf
from ppgrig.virtual import boards
from ppgrig.virtual.nrf52.clock_power import RESET_PIN
from tests.command import ppgrig, write_toml
from tests.dummy import dummy, steady
from tests.platform.examples import EXAMPLES, make_example, needs_arm_gcc

HARSH = ("--fixture", "virtual-harsh")
RAM, RESETREAS, WATCHDOG_RUNS, DCDCEN = 0x2000_0000, 0x4000_0400, 0x4001_0400, 0x4000_0578
SPIN = Segment(0, bytes.fromhex("00100020 09000000 fee7fee7"))  # firmware that opens no debug port


@pytest.fixture(autouse=True)
def new_harsh_board():
    boards.discard("virtual-harsh")


def with_habits(habits, probe=""):
    tables = f'[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n{probe}\n[serial]\n[sensors]\n[virtual]'
    return write_toml("habits", f"retries = 0\n{tables}\n{habits}")


def bench_with(habits, probe=""):
    return open_bench(load_fixture(str(with_habits(habits, probe))))


def seconds_added(*arguments, signal_s):
    """By the bench's clock, to a run whose image is flashed already."""
    ppgrig("run", steady(duration_s=signal_s), *arguments, *HARSH)
    clock = boards.board("virtual-harsh").clock
    started_s = clock.monotonic()
    ppgrig("run", steady(duration_s=signal_s), *arguments, *HARSH)
    return clock.monotonic() - started_s - signal_s


@pytest.mark.parametrize("readback", ["serial", "rtt", "ble"])
def test_tracker_passes_the_quick_suite(readback):
    done = ppgrig("run", "quick", "--firmware", "tracker", "--readback", readback, *HARSH)
    assert "PASS: 3 passed" in done.text
    assert all(run["link"]["bad_frames"] == 0 for run in done.runs)


@pytest.mark.parametrize("source", ["beat_timer.c", "spectral_peak.cpp"])
def test_the_example_algorithms_pass_it_over_each_read_back(source):
    ppgrig("firmware", "build", EXAMPLES / "own-algorithm" / source)
    for readback in ("serial", "rtt", "ble"):
        image = f"{source.partition('.')[0]}.elf"
        assert "3 passed" in ppgrig("run", "quick", "--firmware", image, "--readback", readback, *HARSH).text


@needs_arm_gcc
@pytest.mark.parametrize(("name", "feed"), [("link-library", "link"), ("text-output", "sensors")])
def test_the_gcc_examples_pass_it_and_leave_the_chip_open(name, feed, workspace):
    arguments = ("--firmware", make_example(name, workspace), "--feed", feed)
    done = ppgrig("run", "quick", *arguments, *HARSH)
    assert "PASS: 3 passed" in done.text
    assert "will lock" not in done.text
    assert seconds_added(*arguments, signal_s=12) < 30


@needs_arm_gcc
def test_the_link_library_example_passes_it_over_ble(workspace):
    arguments = ("--firmware", make_example("link-library", workspace), "--readback", "ble")
    assert "PASS: 3 passed" in ppgrig("run", "quick", *arguments, *HARSH).text


@pytest.mark.parametrize("readback", ["serial", "rtt"])
def test_a_slow_j_link_adds_under_30_s(readback):
    assert (
        seconds_added("--firmware", "tracker", "--feed", "sensors", "--readback", readback, signal_s=12) < 30
    )


@pytest.mark.parametrize(
    ("name", "options", "seconds"),
    [("j-link", "", 2.0), ("cmsis-dap", "", 0.145), ("j-link", 'options.jlink.device = "nRF52840_xxAA"', 0)],
)
def test_a_thousand_words_take_each_probe_its_time(name, options, seconds):
    with bench_with(f'probe = "{name}"', options) as bench:
        probe, started_s = bench.probe(), bench.clock.monotonic()
        probe.read(RAM, 4000)
        assert bench.clock.monotonic() - started_s == pytest.approx(seconds, abs=0.005)


@pytest.mark.parametrize("index", [0, 1, 3, 4, 100_000, 199_996, 199_999])
def test_a_large_image_is_verified_to_the_byte_in_seconds(index):
    data = bytes(n * n % 251 for n in range(200_000))
    changed = data[:index] + bytes([data[index] ^ 0x80]) + data[index + 1 :]
    with bench_with('probe = "j-link"') as bench:
        boards.board().chip.memory.flash[0x1001 : 0x1001 + len(data)] = data
        probe, started_s = bench.probe(), bench.clock.monotonic()
        assert [probe.holds([Segment(0x1001, each)]) for each in (data, changed)] == [True, False]
        assert bench.clock.monotonic() - started_s < 3


def test_the_port_is_late_and_damages_long_writes(monkeypatch):
    def run(habits, status=0):
        return ppgrig("run", steady(), "--firmware", dummy(), "--fixture", with_habits(habits), status=status)

    prompt, late = (run(f"serial_latency_s = {s}\nlongest_write_bytes = 64").run for s in (0, 0.016))
    assert late["latency"]["host_delay_s"] - prompt["latency"]["host_delay_s"] == pytest.approx(
        0.032, abs=0.002
    )
    monkeypatch.setattr("ppgrig.bench.serial_port._USB_PACKET_BYTES", 4096)
    assert "mass storage" in run("longest_write_bytes = 64", status=3).text


def test_a_fast_crystal_gains_on_the_host():
    with bench_with("clock_error_ppm = 50") as bench:
        before_s = boards.board().activity().elapsed_s
        bench.clock.sleep(100)
        assert boards.board().activity().elapsed_s - before_s == pytest.approx(100.005, abs=1e-6)


def test_wait_states_add_cycles_and_change_no_reading():
    arguments = ("run", steady(), "--firmware", "tracker")
    ideal, harsh = ppgrig(*arguments).run, ppgrig(*arguments, *HARSH).run
    assert harsh["readings"] == ideal["readings"]
    assert 1.005 < harsh["resources"]["cycles_per_s"] / ideal["resources"]["cycles_per_s"] < 1.3


def test_a_halt_that_is_lost_is_taken_again():
    with bench_with("loses_halts = true") as bench:
        probe = bench.probe()
        probe.flash([SPIN])
        probe.target.reset_and_halt()
        assert not probe.status().halted
        for _ in range(2):
            probe.reset_and_halt()
            assert probe.status().halted


def test_a_core_that_never_stays_halted_is_a_bench_fault_and_no_hang(monkeypatch):
    ppgrig("run", steady(), "--firmware", dummy())
    reset_and_halt = Probe.reset_and_halt
    monkeypatch.setattr(Probe, "reset_and_halt", lambda self: (reset_and_halt(self), self.target.resume()))
    monkeypatch.setattr(Probe, "flash", lambda *_: False)
    assert "does not stay halted" in ppgrig("run", steady(), "--firmware", dummy(), status=3).text


@pytest.mark.parametrize("period_s", [0.5, 2, 20])
def test_a_watchdog_that_was_left_running_is_over_before_flashing(period_s):
    with bench_with(f'probe = "j-link"\nwatchdog_s = {period_s}') as bench:
        assert boards.board().chip.read(WATCHDOG_RUNS, 4)
        assert install(bench.probe(), bench.clock, read_elf(dummy()).segments)
        assert not bench.probe().read_word(WATCHDOG_RUNS)


def test_a_new_revision_3_chip_is_erased_once_and_stays_open_from_then_on():
    def run(probe, status=0):
        fixture = with_habits("locks_itself = true", probe)
        return ppgrig("run", steady(), "--firmware", dummy(), "--fixture", fixture, status=status)

    assert "set unlock = true" in run("", status=3).text
    run("unlock = true")
    run("")


def test_firmware_that_does_not_open_the_port_is_locked_in_at_the_next_power_up():
    with bench_with("locks_itself = true", "unlock = true") as bench:
        install(bench.probe(), bench.clock, [SPIN])
    with bench_with("locks_itself = true") as bench, pytest.raises(BenchFault, match="locked"):
        bench.probe()


def test_a_chip_that_was_opened_by_another_tool_has_its_erased_uicr_written():
    with bench_with("locks_itself = true") as bench:
        boards.board().chip.locked = False
        install(bench.probe(), bench.clock, read_elf(dummy()).segments)
    with bench_with("locks_itself = true") as bench:
        assert bench.probe().read_word(0x1000_1208) == 0x5A


def test_a_pin_reset_is_never_the_firmwares_fault_whatever_else_anomaly_136_sets():
    with bench_with("") as bench:
        probe = bench.probe()
        boards.board().chip.reset(RESET_PIN | 0b1110)
        assert probe.read_word(RESETREAS) == 0b1111
        assert isinstance(explain_reboot(probe), BenchFault)


@pytest.mark.parametrize(("port", "enabled"), [("nrf52840", 0), ("nrf52840-dcdc", 1)])
def test_dcdc_is_on_only_if_the_port_file_asks(port, enabled):
    ppgrig("run", steady(), "--firmware", dummy(port) if enabled else "tracker")
    assert boards.board().chip.read(DCDCEN, 4) == enabled


def test_options_reach_pyocd():
    with bench_with("", '[probe.options]\nreset_type = "hardware"\n"reset.halt_timeout" = 3') as bench:
        options = bench.probe().session.options
        assert (options["reset_type"], options["reset.halt_timeout"]) == ("hardware", 3.0)


@pytest.mark.parametrize(
    ("option", "advice"),
    [
        ('jlink.devise = "x"', "Did you mean 'jlink.device'"),
        ("jlink.power = 1", "true or false"),
        ("auto_unlock = true", "as unlock in [probe]"),
        ("resume_on_disconnect = true", "depends on"),
    ],
)
def test_an_option_that_pyocd_would_ignore_or_that_breaks_the_rig_is_refused(option, advice):
    fixture = with_habits("", f"[probe.options]\n{option}")
    assert advice in ppgrig("run", steady(), "--fixture", fixture, status=2).text


def test_a_physical_bench_keeps_time_by_the_finest_clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: 12.3456)
    with open_bench(load_fixture("nrf52840-dk")) as bench:
        assert bench.clock.monotonic() == bench.sensor_clock.monotonic() == 12.3456
