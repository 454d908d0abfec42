"""Stock pyOCD against the virtual board."""

import subprocess
import sys
import time

import pytest
from pyocd.core.exceptions import TransferFaultError
from pyocd.core.target import Target
from pyocd.flash.file_programmer import FileProgrammer
from pyocd.probe.aggregator import PROBE_CLASSES

from ppgrig.virtual import boards
from tests.virtual.bench import RAM, SCRATCH, Bench, assemble, compile_c, open_bench, open_session

COUNTDOWN = "1: subs r0, #1; bne 1b; bkpt"
UICR_APPROTECT = 0x1000_1208


def flash(bench, source, folder):
    bench.program = compile_c(source)
    (folder / "image.bin").write_bytes(bench.program.code)
    FileProgrammer(bench.session).program(str(folder / "image.bin"))
    bench.target.reset_and_halt()


def test_the_probe_is_hidden_unless_asked_for():
    assert PROBE_CLASSES["ppgrig"].get_all_connected_probes() == []
    assert PROBE_CLASSES["ppgrig"].get_probe_with_id("virtual") is None


def test_pyocd_finds_a_cortex_m4_with_fpu_and_six_breakpoints(bench):
    core = bench.target.cores[0]
    assert (core.core_type, core.has_fpu, core.fpb.available_breakpoints) == (0xC24, True, 6)


def test_registers_read_back(bench):
    values = {"r7": 7, "lr": 9, "psp": SCRATCH, "basepri": 0x40, "primask": 1, "s31": 1.5, "control": 3}
    for name, value in values.items():
        bench.target.write_core_register(name, value)
    assert {name: bench.target.read_core_register(name) for name in values} == values
    assert bench.target.read_core_register("sp") == SCRATCH


def test_memory_reads_back_at_any_alignment_and_through_the_code_alias(bench):
    bench.target.write_memory_block8(SCRATCH + 1, range(13))
    assert bench.target.read_memory_block8(SCRATCH + 1, 13) == list(range(13))
    assert bench.target.read16(SCRATCH - RAM + 0x80_0002) == 0x0201


def test_memory_reads_back_through_the_access_ports_own_registers(bench):
    access_port = bench.target.aps[0]
    access_port._write_memory_block32(SCRATCH, [1, 2, 0xA1B2_C3D4])
    assert access_port._read_memory_block32(SCRATCH, 2) == [1, 2]
    assert access_port._read_memory(SCRATCH + 10, 16) == 0xA1B2


@pytest.mark.parametrize(("address", "words"), [(0x3000_0000, "0x30000000"), (0x1200_0000, "QSPI")])
def test_a_bad_address_is_a_transfer_fault(bench, address, words):
    with pytest.raises(TransferFaultError, match=words):
        bench.target.read32(address)


@pytest.mark.needs("arm-none-eabi-gcc")
def test_pyocd_flashes_one_image_over_another_and_stops_at_breakpoints(bench, tmp_path):
    for first in (1, 2):
        flash(bench, f"int main(void) {{ for (int i = {first}; i < 5; i++) report(i); }}", tmp_path)
        bench.run_to_halt()
        assert bench.reports() == list(range(first, 5))

    bench.target.reset_and_halt()
    inside_report = bench.program.symbols["report"] + 1
    bench.target.set_breakpoint(inside_report, Target.BreakpointType.HW)
    bench.run_to_halt()
    assert bench.target.read_core_registers_raw(["pc", "r0"]) == [inside_report, 2]
    assert bench.target.get_halt_reason() is Target.HaltReason.BREAKPOINT
    bench.target.remove_breakpoint(inside_report)
    bench.run_to_halt()
    assert bench.reports() == [2, 3, 4]


@pytest.mark.needs("arm-none-eabi-gcc")
def test_pcsr_samples_a_running_core(bench):
    bench.load(assemble("nop; b 1f; 1: adds r0, #1; b 1b"))
    bench.target.resume()
    assert bench.target.read32(0xE000_101C) == RAM + 4


def test_a_pin_reset_keeps_ram_and_a_power_cycle_does_not():
    with open_bench("resets") as bench:
        bench.target.write32(SCRATCH, 1234)
        bench.session.probe.reset()
        assert (bench.target.read32(SCRATCH), bench.target.read32(0x4000_0400) & 1) == (1234, 1)
        bench.board.power_cycle()
        assert bench.target.read32(SCRATCH) not in (0, 1234)
        assert bench.target.read32(0x4000_0400) == 0


@pytest.mark.needs("arm-none-eabi-gcc")
def test_a_script_may_sleep_in_wall_time_until_its_breakpoint():
    with open_session("wall-time") as session:
        session.target.reset_and_halt()
        session.target.write_memory_block8(RAM, assemble(COUNTDOWN).code)
        session.target.write_core_registers_raw(["r0", "pc", "xpsr"], [1_000_000, RAM, 1 << 24])
        session.target.resume()
        time.sleep(0.05)
        assert session.target.get_state() is Target.State.HALTED
    boards.discard("wall-time")


def test_a_host_in_virtual_time_loses_none_to_the_wall_clock(bench):
    began_s = bench.clock.monotonic()
    time.sleep(0.02)
    bench.target.read32(RAM)
    assert bench.clock.monotonic() - began_s < 0.001


@pytest.mark.needs("arm-none-eabi-gcc")
def test_a_protected_chip_opens_only_by_being_erased(tmp_path):
    with open_session("locked") as session:
        flash(Bench("locked", session), "int main(void) { report(1); }", tmp_path)
        session.target.write_uicr(UICR_APPROTECT, 0)
    boards.board("locked").power_cycle()

    session = open_session("locked", auto_unlock=False)
    session.open(init_board=False)
    session.probe.connect()
    with pytest.raises(TransferFaultError, match="locked"):
        session.probe.read_ap(0x0C)
    session.close()

    with open_session("locked", auto_unlock=True) as session:
        assert session.target.read32(0) == 0xFFFF_FFFF
    boards.discard("locked")


@pytest.mark.needs("arm-none-eabi-gcc")
def test_pyocds_command_line_flashes_and_runs(tmp_path):
    (tmp_path / "image.bin").write_bytes(compile_c("int main(void) { report(0x600DF00D); }").code)
    reports = compile_c("int main(void) { report(0x600DF00D); }").symbols["reports"]
    commands = ["load image.bin", "reset halt", "go", "status", f"read32 {reports:#x}"]
    arguments = ["commander", "-u", "ppgrig:virtual", "-t", "nrf52840", *(f"-c{each}" for each in commands)]
    done = subprocess.run(
        [sys.executable, "-m", "pyocd", *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "600df00d" in done.stdout.lower()
