"""Hosts other than the one that the tests run on."""

import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.dummy import steady
from tests.lowest_versions import PROJECT, USERS_NEEDS, lowest

pytestmark = pytest.mark.usefixtures("workspace")

LEFT_OUT_ON_32_BIT_ARM = {"bumble", "cryptography", "unicorn"}
WITHOUT_THEM = f"""
import sys
sys.modules.update(dict.fromkeys({[*LEFT_OUT_ON_32_BIT_ARM]}))
"""


def needed_on(machine, system="linux"):
    host = {"platform_machine": machine, "sys_platform": system}
    needs = map(Requirement, PROJECT["dependencies"])
    return {each.name for each in needs if each.marker is None or each.marker.evaluate(host)}


def without_the_emulator(program, *arguments):
    command = [sys.executable, "-c", WITHOUT_THEM + program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout + done.stderr


def ppgrig_without_it(*arguments):
    return without_the_emulator("from ppgrig.cli import main; main()", *arguments)


@pytest.mark.parametrize("machine", ["armv6l", "armv7l", "armv8l"])
def test_a_32_bit_pi_leaves_out_only_what_the_virtual_board_needs(machine):
    assert needed_on("aarch64") - needed_on(machine) == LEFT_OUT_ON_32_BIT_ARM
    assert needed_on("aarch64") - needed_on("arm64", "darwin") == {"gpiod"}


def test_every_dependency_has_a_lowest_version():
    assert all(lowest(each).endswith(".*") for each in USERS_NEEDS)


def test_without_the_emulator_the_virtual_board_says_what_it_lacks():
    status, text = ppgrig_without_it("run", steady())
    assert status == 3
    assert "needs the emulator Unicorn" in text
    assert ppgrig_without_it("run", steady(), "--engine", "model")[0] == 0


def test_without_the_emulator_a_board_on_another_host_is_run_and_judged():
    from ppgrig.bench.virtual.served import serve_board

    with serve_board("far", "socket") as served:
        Path("far.toml").write_text(served.fixture_text())
        status, text = ppgrig_without_it("run", steady(), "--firmware", "tracker", "--fixture", "far.toml")
    assert status == 0, text


def test_without_the_emulator_every_module_outside_the_virtual_bench_imports():
    program = """
import importlib, pathlib, ppgrig
root = pathlib.Path(ppgrig.__file__).parent
for path in root.rglob("[a-z]*.py"):
    if "virtual" not in (parts := path.relative_to(root).with_suffix("").parts) and "training" not in parts:
        importlib.import_module(".".join(("ppgrig", *parts)))
"""
    assert without_the_emulator(program) == (0, "")
