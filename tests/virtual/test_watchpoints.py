"""The DWT's watchpoints, through pyOCD and through gdb."""

import re
import subprocess

import pytest
from pyocd.core.target import Target
from pyocd.gdbserver import GDBServer

from tests.virtual.bench import CPU, PROGRAMS, RAM, SCRATCH, assemble, open_bench

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

Kind = Target.WatchpointType
ACCESSES = """
    str r1, [r0, #4]
    ldr r2, [r0]; after_read: adds r3, #1
    strb r1, [r0, #3]; after_write: adds r3, #1
    subs r4, r0, #4; stm r4, {r1, r2, r3}; after_many: cmp r0, r0
    ite ne; strne r1, [r0]; ldreq r2, [r0]; after_it: adds r3, #1
    end: bkpt"""


@pytest.mark.parametrize(
    ("kind", "stops"),
    [
        (Kind.READ, ["after_read", "after_it"]),
        (Kind.WRITE, ["after_write", "after_many"]),
        (Kind.READ_WRITE, ["after_read", "after_write", "after_many", "after_it"]),
    ],
)
def test_the_core_halts_just_after_each_watched_access(bench, kind, stops):
    program, target = assemble(ACCESSES), bench.target
    target.write32(SCRATCH, 0x11)
    bench.load(program, r0=SCRATCH, r1=0x22, r3=0)
    target.set_watchpoint(SCRATCH, 4, kind)
    try:
        for label in stops:
            bench.run_to_halt()
            assert target.read_core_register("pc") == program.symbols[label]
            assert target.get_halt_reason() is Target.HaltReason.WATCHPOINT
        bench.run_to_halt()
    finally:
        target.remove_watchpoint(SCRATCH, 4, kind)
    assert target.read_core_registers_raw(["pc", "r2", "r3"]) == [program.symbols["end"], 0x11, 3]
    assert target.read_memory_block32(SCRATCH - 4, 3) == [0x22, 0x11, 2]


def test_all_four_work_at_once_on_ram_flash_and_registers(bench):
    watched = [SCRATCH, RAM + 0x400, 0x100, 0x4000_8540]
    bench.load(assemble("ldr r4, [r0]; ldr r4, [r1]; ldr r4, [r2]; ldr r4, [r3]; bkpt"))
    bench.target.write_core_registers_raw(["r0", "r1", "r2", "r3"], watched)
    assert all(bench.target.set_watchpoint(address, 4, Kind.READ) for address in watched)
    for index, address in enumerate(watched, start=1):
        bench.run_to_halt()
        assert bench.target.read_core_register("pc") == RAM + 2 * index
        bench.target.remove_watchpoint(address, 4, Kind.READ)


def test_a_monitor_hears_of_accesses_without_halting(bench):
    heard, meter = [], bench.board.chip.core.meter
    before, meter.on_monitored = getattr(meter, "on_monitored", print), lambda *access: heard.append(access)
    meter.set_monitor(5, SCRATCH, SCRATCH + 3, 2)
    bench.load(assemble(ACCESSES), r0=SCRATCH, r1=0x22)
    bench.run_to_halt()
    meter.set_monitor(5, 0, 0, 0)
    meter.on_monitored = before
    assert heard == [(5, SCRATCH + 3, True), (5, SCRATCH, True)]


@pytest.mark.needs("gdb-multiarch")
def test_watch_rwatch_and_awatch_in_gdb(tmp_path):
    (tmp_path / "main.c").write_text("""#include "chip.h"
        volatile int written, read, either;
        __attribute__((noinline)) void writer(void) { written = 42; }
        __attribute__((noinline)) int reader(void) { return read + 1; }
        __attribute__((noinline)) void both(void) { either += 7; }
        int main(void) {
            read = 5; for (volatile int i = 0; i < 9999; i++) {}
            writer(); reader(); both();
        }""")
    flags = ["-g", "-O1", "-nostartfiles", "--specs=nano.specs", "-I", PROGRAMS, "-T", PROGRAMS / "chip.ld"]
    subprocess.run(["arm-none-eabi-gcc", *CPU, *flags, "main.c", "-o", "main.elf"], cwd=tmp_path, check=True)
    with open_bench("gdb") as bench:
        bench.session.options.update({"gdbserver_port": 0, "telnet_port": 0, "serve_local_only": True})
        server = GDBServer(bench.session, core=0)
        server.start()
        commands = [f"target remote 127.0.0.1:{server.port}", "load", "monitor reset halt", "tbreak main"]
        commands += ["continue", "watch written", "rwatch read", "awatch either"]
        commands += [*["continue", "print written + either"] * 4, "detach"]
        try:
            said = subprocess.run(
                ["gdb-multiarch", "-nx", "-batch", "main.elf", *(f"-ex={each}" for each in commands)],
                cwd=tmp_path,
                capture_output=True,
                text=True,
                timeout=120,
                check=True,
            ).stdout
        finally:
            server.stop()
    # pyOCD never tells gdb which watchpoint it was, on any board, so each stop shows as SIGTRAP.
    stops = re.findall(r"SIGTRAP.*\n.* in (\w+) .*\n.*\n\$\d = (\d+)", said)
    assert stops == [("writer", "42"), ("reader", "42"), ("both", "42"), ("both", "49")], said
