"""ppgrig debug, with gdb-multiarch."""

import re
import shlex
import signal
import socket
import time
from pathlib import Path

import pytest

from ppgrig.reports.debug_command import debug_command
from ppgrig.results import load_results
from tests.command import OUT, ppgrig
from tests.debugging.gdb import debugging, printed
from tests.dummy import SOURCE, Flaw, dummy, steady
from tests.run.test_unmodelled import served, watch
from tests.stand_in.test_runs import rising

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("gdb-multiarch", "arm-none-eabi-gcc")]

ALGORITHM = """#include <assert.h>
#include "ppg_algorithm.h"
const ppg_algorithm_info ppg_algorithm = {32, 32, 1};
static unsigned count;
float level;
float smooth(float before, int counts) {
    return before + 0.125f * (counts - before);
}
void ppg_algorithm_start(const ppg_setup *setup) {}
void ppg_algorithm_sample(const ppg_sample *sample) {
    level = smooth(level, sample->ppg_counts[0]);
    assert(++count < 200);
}
ppg_reading ppg_algorithm_estimate(void) { return (ppg_reading){60 + count / 32, 1}; }
"""


def rates_told(visit):
    return [(float(t_s), float(bpm)) for t_s, bpm in re.findall(r"^(\S+) s: (\S+) bpm", visit.told, re.M)]


@pytest.mark.parametrize("options", [(), ("--readback", "rtt"), ("--fixture", "virtual-harsh")])
def test_it_halts_at_the_sample_and_the_signal_goes_on_as_in_a_run(options):
    readings = ppgrig("run", steady(), "--firmware", dummy()).run["readings"]
    with debugging(steady(), "--firmware", dummy(), "--at", 4.3, *options) as visit:
        said = visit.gdb(
            *("print samples", "break ppg_algorithm_estimate", "continue", "print samples", "next", "next"),
            *("delete", "continue", "print samples"),
        )
    assert printed(said) == ["138", "160", "384"]
    assert "At 4.31 s: Halted in ppg_algorithm_sample (dummy.c:" in visit.told
    assert "At 12.00 s: The signal has ended." in visit.told
    assert rates_told(visit) == [(each["t_s"], round(each["bpm"], 1)) for each in readings[3:]]


def test_a_built_image_has_variables_lines_and_whole_backtraces():
    Path("my source").mkdir()
    Path("my source/mine.c").write_text(ALGORITHM)
    ppgrig("firmware", "build", "my source/mine.c", "--out", "out/it's mine.elf")
    assert str(Path.cwd()).encode() not in Path("out/it's mine.elf").read_bytes()
    with debugging(steady(), "--firmware", "out/it's mine.elf", "--at", 0) as visit:
        said = visit.gdb(
            *("print count", "print sample->ppg_counts[0]", "break smooth", "continue", "print counts"),
            *("delete", "watch level", "continue", "print level * 8", "delete"),
            *("watch count if count == 150", "continue", "delete", "continue", "backtrace"),
        )
    count, *counts = printed(said)
    assert count == "0"
    assert len(counts) == 3
    assert len(set(counts)) == 1
    assert "Old value = 149\nNew value = 150" in said
    assert "7\t    return before + 0.125f" in said
    frames = re.findall(r"^#\d+ +(?:0x\w+ in )?(\w+) .* at (\S+)$", said, re.M)
    assert ("ppg_algorithm_sample", "./mine.c:12") in frames
    assert [name for name, _ in frames].index("run_main_loop") == len(frames) - 1


@pytest.mark.parametrize(
    ("flaw", "words", "function"),
    [
        (Flaw.CRASH, "Crashed in write_nowhere", "write_nowhere"),
        (Flaw.HANG, "It has stopped answering", "wait_for_ever"),
        (Flaw.OVERFLOW, "The stack has under 256 bytes left", "recurse"),
    ],
)
def test_with_no_moment_it_runs_to_the_crash(flaw, words, function):
    with debugging(steady(), "--firmware", dummy(flaw=flaw)) as visit:
        said = visit.gdb("backtrace", "print samples")
    assert f"At 3.09 s: {words}" in visit.told
    assert re.search(rf"^#\d .*{function} .* at \S*dummy.c:\d+", said, re.M), said
    assert printed(said) == ["100"]
    if flaw is Flaw.CRASH:
        line = next(n for n, text in enumerate(SOURCE.read_text().splitlines(), 1) if "faulting line" in text)
        assert f"dummy.c:{line}" in said


def test_a_reset_says_which_moment_to_go_to():
    with debugging(steady(), "--firmware", dummy(flaw=Flaw.REBOOT), "--at", 9) as visit:
        visit.process.send_signal(signal.SIGINT)
        assert visit.process.wait(30) == 0
    assert "it asked for a reset. To see what led to that, use --at 3." in visit.told


def test_the_sensors_wait_for_gdb_on_the_virtual_board():
    arguments = (steady(), "--firmware", dummy(), "--feed", "sensors")
    readings = ppgrig("run", *arguments).run["readings"]
    with debugging(*arguments, "--at", 5) as visit:
        time.sleep(1)
        said = visit.gdb("print samples", *["next"] * 4, "continue", "print ppg_meter.missed_deadlines")
    assert printed(said) == ["160", "0"]
    assert [t_s for t_s, _ in rates_told(visit)][:8] == [each["t_s"] for each in readings[4:12]]


def test_firmware_that_only_prints_is_followed_through_its_start_up_reset():
    program_uicr = """if (REG(0x10001080) == ~0u) {
        NVMC(0x504) = 1; REG(0x10001080) = 0; NVMC(0x504) = 0; AIRCR = 0x05FA0004; for (;;) {} }"""
    image = watch(program_uicr + "report(7);", later="REG(0x30000000) = 1;")  # with no debug information
    with debugging(steady(), "--firmware", image, "--at", 1.5) as visit:
        said = visit.gdb("print (int)reports", "continue", "backtrace")
    assert re.search(r"At 1\.5\d s: Halted in sleep_ms", visit.told)
    assert rates_told(visit) == [(pytest.approx(t_s, abs=0.005), 72) for t_s in (1, 2, 3)]
    assert re.search(r"= 7\n.*SIGSEGV.*#2 .* in main", said, re.S), said


def test_a_long_halt_of_a_board_that_runs_in_real_time_is_no_hang():
    with served(), debugging(steady(), "--firmware", dummy(), "--fixture", "served.toml", "--at", 2) as visit:
        socket.create_connection(("127.0.0.1", visit.port), 10).close()  # as a script that waits for the port
        said = visit.gdb("print samples", "shell sleep 6", "continue", "print samples")
    assert printed(said) == ["64", "384"]
    assert "The signal has ended" in visit.told


def test_a_stand_in_plays_the_signal_up_to_the_moment_and_after_it():
    options = ("--firmware", "tracker", "--feed", "sensors", "--fixture", "virtual-pair", "--at", 6)
    with debugging(rising(), *options) as visit:
        visit.gdb("continue")
    assert rates_told(visit)[-1] == (pytest.approx(40, abs=2), pytest.approx(88, abs=3))


def test_with_no_moment_and_no_crash_it_says_so_and_ends():
    assert "no crash" in ppgrig("debug", steady(), "--firmware", dummy(), "--port", 0).text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("rest", "--at", 9999), "Give an --at within it"),
        (("rest", "--at", "nan"), "--at takes"),
        (("rest", "--at", -1), "--at takes"),
        (("quick", "--at", 1), "Name one"),
        (("rest", "--firmware", "absent.elf"), "absent.elf"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    assert words in ppgrig("debug", *arguments, "--port", 0, status=2).text


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as other:
        text = ppgrig("debug", "rest", "--at", 1, "--port", other.getsockname()[1], status=2).text
    assert "Choose another with --port" in text


def commands(*arguments, status=1):
    ppgrig("run", *arguments, status=status)
    return [debug_command(run) for run in load_results(OUT).runs]


def test_a_failed_runs_command_leads_to_its_crash_whatever_the_names():
    Path("-a b").mkdir()
    steady("it's $(here); 1", folder=Path("-a b"))
    Path("a&b.elf").write_bytes(dummy(flaw=Flaw.CRASH).read_bytes())
    (command,) = commands("./-a b", "--firmware", "a&b.elf", "--readback", "rtt")
    words = shlex.split(command)
    assert words[:3] == ["ppgrig", "debug", "./-a b/it's $(here); 1.toml"]
    assert words[3:] == ["--firmware", "a&b.elf", "--readback", "rtt"]
    with debugging(*words[2:]) as visit:
        assert "Crashed in write_nowhere" in visit.told


def test_only_failures_of_firmware_have_a_command():
    first = commands("quick", "--limit", "flash_bytes=1")[0]
    assert re.fullmatch(r"ppgrig debug [\w-]+ --firmware tdhr --at \d+", first)
    assert commands(steady(), "--firmware", dummy(), status=0) == [None]
    assert commands(steady(), "--firmware", watch("WAIT_FOR(REG(0x4001D100));"), status=3) == [None]


def test_the_command_reads_a_recording_as_the_run_did():
    Path("bare.csv").write_text("a,b\n" + "".join(f"{5000 + n % 27},{n % 5}\n" for n in range(640)))
    arguments = ("--firmware", dummy(flaw=Flaw.CRASH), "--rate", 64, "--ppg", "a")
    (command,) = commands("bare.csv", *arguments)
    assert command.endswith("--rate 64 --ppg a")
    with debugging(*shlex.split(command)[2:]) as visit:
        assert "At 3.09 s: Crashed" in visit.told
