"""What makes the command start quickly must not change what it does."""

import json
import subprocess
import sys

import pytest

from ppgrig.files.remembered import Remembered
from ppgrig.reports import html
from tests.command import OUT, comparable, ppgrig, stored_runs
from tests.dummy import steady

DESCRIBE_PYOCD = """
import json, sys
if sys.argv[1] == "lean":
    from ppgrig.cli.lean_pyocd import put_off_pyocds_extras
    put_off_pyocds_extras()
from pyocd.core.session import Session
from pyocd.debug.sequences.sequences import Parser
from pyocd.target import TARGET
from pyocd.tools.lists import StubProbe
loaded = sum(name.startswith("pyocd.target.builtin.") for name in sys.modules)
from pyocd.gdbserver import GDBServer
session = Session(StubProbe(), no_config=True, target_override="cortex_m")
chips = {name: repr(type(make(session))) for name, make in TARGET.items()}
print(json.dumps([loaded, chips, Parser.parse("x = Read32(4) | 1;").pretty(), repr(GDBServer)]))
"""


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def test_pyocd_knows_the_same_chips_and_sequences_when_it_loads_them_late():
    (loaded, *plain), (lean_loaded, *lean) = (
        json.loads(python("-c", DESCRIBE_PYOCD, way).stdout) for way in ("plain", "lean")
    )
    assert lean == plain
    assert lean_loaded < 30 < 100 < loaded


@pytest.mark.parametrize("harm", ["damaged", "unwritable"])
def test_a_bad_cache_folder_goes_unnoticed(workspace, monkeypatch, harm):
    monkeypatch.setenv("PPGRIG_CACHE", str(workspace / "cache"))
    if harm == "unwritable":
        (workspace / "cache").write_text("a file in its way")
    for _ in range(2):
        html._template.cache_clear()
        assert "cache" not in ppgrig("run", steady()).text
        assert "steady" in (OUT / "report.html").read_text()
        kept = list(workspace.glob("cache/templates/*"))
        assert bool(kept) == (harm == "damaged")
        for path in kept:
            path.write_bytes(path.read_bytes()[:30])


def test_remembered_debug_information_gives_the_same_results(workspace, monkeypatch):
    monkeypatch.setenv("PPGRIG_CACHE", str(workspace / "cache"))
    results, inodes = [], []
    for _ in range(2):
        python("-m", "ppgrig", "run", str(steady()))
        results.append(comparable(stored_runs()))
        inodes += [path.stat().st_ino for path in workspace.glob("cache/debug-info/*")]
    assert results[0] == results[1]
    assert "tdhr.c:" in json.dumps(results[1])
    first, second = inodes
    assert first == second  # nothing had to be read again


def test_answers_are_remembered_only_whole_and_for_the_same_source(workspace, monkeypatch):
    def answer(source, found):
        known = Remembered("topic", source)
        given = known.answer("question", lambda: found)
        known.save()
        return given

    monkeypatch.setenv("PPGRIG_CACHE", str(workspace / "cache"))
    assert [answer(b"one", "old"), answer(b"one", "new")] == ["old", "old"]
    (path,) = workspace.glob("cache/topic/*")
    path.write_bytes(path.read_bytes().replace(b"old", b"odd"))
    assert answer(b"one", "new") == "new"
    assert [answer(b"%d" % number, number) for number in range(300)] == list(range(300))
    assert len(list(workspace.glob("cache/topic/*"))) <= 256


def test_a_run_on_the_virtual_board_loads_no_library_that_it_does_not_use(workspace):
    (workspace / "pulse.csv").write_text(
        "time_s,ppg\n" + "".join(f"{n / 50},{n % 41}\n" for n in range(1500))
    )
    imported = python("-X", "importtime", "-m", "ppgrig", "run", "pulse.csv").stderr
    packages = {line.rpartition("| ")[2].strip().partition(".")[0] for line in imported.splitlines()}
    assert "unicorn" in packages
    assert not packages & {
        "scipy",
        "matplotlib",
        "bumble",
        "bleak",
        "cryptography",
        "pylink",
        "usb",
        "pytest",
    }
