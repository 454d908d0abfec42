"""ppgrig firmware build, as a user meets it."""

import importlib.util
import json
import math
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ppgrig.cli.firmware import app
from ppgrig.errors import FirmwareFailure, InputError
from ppgrig.files import shipped
from ppgrig.images.catalog import find_image
from ppgrig.images.elf import read_elf
from tests.platform.puppet import build_puppet, expected_bpm, noise
from tests.platform.target import Rtt, flashed

FIRMWARE = shipped.shipped_folder("firmware")


def build(*arguments):
    return CliRunner().invoke(app, ["build", *map(str, arguments)], catch_exceptions=False).output


def write_algorithm(path, estimate="72", preamble="", rate_hz=32):
    path.write_text(f"""#include "ppg_algorithm.h"
{preamble}
const ppg_algorithm_info ppg_algorithm = {{{rate_hz}, 1, 1}};
static float x;
void ppg_algorithm_start(const ppg_setup *setup) {{}}
void ppg_algorithm_sample(const ppg_sample *sample) {{ x = sample->ppg_counts[0] / 65536.0f; }}
ppg_reading ppg_algorithm_estimate(void) {{ ppg_reading r = {{(float)({estimate}), x}}; return r; }}
""")
    return path


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def installed_folder(tmp_path_factory):
    package = tmp_path_factory.mktemp("site packages é")
    shutil.copytree(FIRMWARE, package / "_shipped" / "firmware")
    return package


@pytest.fixture
def installed(installed_folder, monkeypatch):
    """Makes the rig use a copy of its sources, laid out as in a wheel."""
    monkeypatch.setattr(shipped, "_PACKAGE", installed_folder)
    return installed_folder / "_shipped"


def test_an_installed_copy_builds_the_same_bytes_and_not_into_itself(request):
    build("tdhr", "--out", "from-checkout.elf")
    installed = request.getfixturevalue("installed")
    build("tdhr")
    assert Path("tdhr.elf").read_bytes() == Path("from-checkout.elf").read_bytes()
    assert not (installed / "firmware_bin").exists()


def test_check_passes_until_a_header_changes(installed):
    build("tdhr", "--out", "bin")
    entry = json.loads(Path("bin/manifest.json").read_text())["images"]["tdhr"]
    assert (entry["rate_hz"], entry["ppg_channels"], entry["budget"]) == (32, 1, "tdhr")
    assert "Up to date" in build("tdhr", "--check", "--out", "bin")
    header = installed / "firmware/ports/nrf52840/nrf52840.h"
    original = header.read_text()
    header.write_text(original.replace("PIN_TXD = 6", "PIN_TXD = 4"))
    with pytest.raises(FirmwareFailure, match=r"tdhr\.elf differs"):
        build("tdhr", "--check", "--out", "bin")
    header.write_text(original)


def test_a_broken_algorithm_folder_does_not_stop_another(installed):
    broken = installed / "firmware/algorithms/broken"
    broken.mkdir()
    (broken / "images.toml").write_text("[images")
    assert "tdhr.elf" in build("tdhr")
    with pytest.raises(InputError, match="not valid TOML"):
        build("broken")


def test_other_weights_make_an_image_of_their_own_name():
    shutil.copy(FIRMWARE / "algorithms/tdhr-lstm/weights.json", "mine.json")
    build("--weights", "mine.json")
    image = find_image("mine.elf")
    assert (image.name, image.rate_hz, image.model) == ("mine", 32, None)


def test_the_c_and_cpp_libraries_compute_what_python_does():
    preamble = """#include <algorithm>
#include <cmath>
#include <cstring>
struct Base { virtual float of(float) = 0; virtual ~Base() {} };
struct Median : Base {
    float of(float x) override { float v[] = {9, x, -x}; std::sort(v, v + 3); return v[1]; }
} median;
Base *volatile base = &median;
const char *volatile text = "four";"""
    formula = (
        "sin(x * 3.0) + atan2f(x, 2) + powf(x, 1.5f) + tanhf(x) + log(1.0 + x) + base->of(x) + strlen(text)"
    )
    build(write_algorithm(Path("maths.cpp"), formula, preamble))
    with flashed(Path("maths.elf")) as target:
        target.reset()
        client = target.client()
        client.start(1)
        samples = noise(8, channels=1)
        readings = client.send(samples)
    expected = [
        math.sin(3 * x) + math.atan2(x, 2) + x**1.5 + math.tanh(x) + math.log1p(x) + x + 4
        for x in samples.ppg_counts[0] / 65536
    ]
    assert [reading.bpm for reading in readings] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"estimate": "speed"}, r"mine\.c:7:\d+: error: use of undeclared identifier 'speed'"),
        ({"estimate": "time(0)", "preamble": "#include <time.h>"}, "(?s)symbol: __time64.*no files, clock"),
        ({"estimate": "big[(int)x]", "preamble": "volatile char big[300000];"}, "too large for the chip"),
        ({"rate_hz": 0}, "rate_hz = 0"),
    ],
)
def test_a_source_that_cannot_be_built_gets_the_reason_and_leaves_no_file(source, words):
    with pytest.raises(InputError, match=words):
        build(write_algorithm(Path("mine.c"), **source))
    assert not Path("mine.elf").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tdrh"], "Did you mean 'tdhr'"),
        (["absent.c"], "absent.c is not a file"),
        (["empty.c"], "defines ppg_algorithm, "),
        (["empty.c", "tdhr"], "either shipped names or sources"),
        (["empty.c", "-I", "absent"], "absent is not a folder"),
        (["empty.c", "-D", "1=2"], "does not name a macro"),
        (["tdhr", "-D", "N=64"], "for your own sources"),
        (["tdhr", "--port", "psoc"], "Did you mean 'psoc6'"),
        (["tdhr", "--weights", "w.json"], "tdhr has no weights"),
        (["tdhr", "tdhr-n128", "--out", "one.elf"], "Give --out a folder"),
        (["tdhr", "--out", "empty.c"], "Cannot write"),
    ],
)
def test_wrong_arguments_are_explained(arguments, words):
    Path("empty.c").touch()
    with pytest.raises(InputError, match=words):
        build(*arguments)


def test_headers_in_another_folder_and_macros():
    Path("inc").mkdir()
    Path("inc/rate.h").write_text("#define RATE_HZ (HALF * 2)\n")
    source = write_algorithm(Path("mine.c"), preamble='#include "rate.h"', rate_hz="RATE_HZ")
    with pytest.raises(InputError, match="with -I"):
        build(source)
    build(source, "-Iinc", "-D", "HALF=25")
    assert find_image("mine.elf").rate_hz == 50


def test_a_missing_compiler_names_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"ppgrig\[build\]"):
        build("tdhr", "--out", "bin")


def test_the_generic_port_runs_over_rtt_from_a_users_memory_map():
    Path("chip.toml").write_text(
        "core_hz = 16_000_000\nflash = {origin = 0, bytes = 65536}\n"
        "ram = {origin = 0x20004000, bytes = 16384}"
    )
    with flashed(build_puppet(str(Path("chip.toml").resolve())).image.path) as target:
        target.reset()
        client = target.client(Rtt(target))
        client.start(3)
        assert [reading.bpm for reading in client.send(noise(128))] == expected_bpm(noise(128))
        assert (target.meter().core_hz, target.meter().stack_limit) == (16_000_000, 0x2000_4000)
        with pytest.raises(InputError, match="without sensor drivers"):
            client.start_sensors()


def test_the_psoc6_image_has_a_vector_table_for_each_core():
    build("tdhr", "--port", "psoc6")
    elf = read_elf(Path("tdhr-psoc6.elf"))
    assert find_image("tdhr-psoc6.elf").is_rtt_only
    assert not find_image("tdhr").is_rtt_only
    m0plus, m4 = elf.segments[:2]
    assert (m0plus.address, m4.address) == (0x1000_0000, 0x1000_0400)
    for table, handler in ((m0plus, "m0plus_reset"), (m4, "reset_handler")):
        assert 0x0800_0000 < int.from_bytes(table.data[:4], "little") <= 0x0804_7800
        assert int.from_bytes(table.data[4:8], "little") == elf.symbol(handler).address + 1
    assert m4.address.to_bytes(4, "little") in m0plus.data
