"""Algorithms that allocate and print, or that come as objects and archives from another compiler."""

import re
import subprocess
from pathlib import Path
from string import ascii_letters, hexdigits, punctuation, whitespace

import numpy as np
import pytest

from ppgrig.errors import InputError
from tests.platform.puppet import noise
from tests.platform.target import flashed
from tests.platform.test_build import build, write_algorithm
from tests.stock import cmsis_dsp

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("arm-none-eabi-gcc")]

M4 = ["-mcpu=cortex-m4", "-mthumb", "-O2"]
CONVENTIONS = {
    "hard": [*M4, "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"],
    "softfp": [*M4, "-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16"],
    "soft": [*M4, "-mfloat-abi=soft"],
}
INCLUDE = f"-I{Path(__file__).parents[2]}/firmware/include"
SAMPLES = noise(6, channels=1)
X = SAMPLES.ppg_counts[0] / 65536


def gcc(name, text, flags):
    Path(name).write_text(text)
    subprocess.run(["arm-none-eabi-gcc", *flags, "-c", name], check=True)
    return Path(name).with_suffix(".o")


def archive(name, *objects):
    subprocess.run(["arm-none-eabi-ar", "rcs", name, *objects], check=True)
    return Path(name)


def played(path, samples=SAMPLES):
    with flashed(Path(path)) as target:
        target.reset()
        client = target.client()
        client.start(1)
        rates = [reading.bpm for reading in client.send(samples)]
        peak = target.elf.symbol("ppg_heap_peak_bytes")
        return rates, client.log, peak and int.from_bytes(target.read_memory(peak.address, 4), "little")


VENDOR_HEADER = """typedef struct { enum { WRIST, ARM } place; char gain; } vendor_setup;
float vendor_rate(float x, const vendor_setup *setup);"""
VENDOR = f"""#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
{VENDOR_HEADER}
__attribute__((section(".vendor_state"))) volatile float offset = 60;
float vendor_rate(float x, const vendor_setup *setup) {{
    volatile float *kept = malloc(sizeof *kept);
    assert(kept);
    *kept = offset + setup->gain * expf(x) + pow(x, 2.5);
    fprintf(stderr, "gain %d\\n", setup->gain);
    return *kept;
}}"""


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_vendors_archive_computes_what_python_does(convention):
    unused = gcc(
        "unused.c", "int absent(void); int unused(void) { return absent(); }", CONVENTIONS[convention]
    )
    library = archive("libvendor.a", gcc("a_long_file_name.c", VENDOR, CONVENTIONS[convention]), unused)
    glue = f"{VENDOR_HEADER}\nstatic const vendor_setup setup = {{ARM, 7}};"
    build(write_algorithm(Path("mine.c"), "vendor_rate(x, &setup)", glue), library)
    rates, log, _ = played("mine.elf")
    assert rates == pytest.approx(60 + 7 * np.exp(X) + X**2.5, rel=1e-6)
    assert log[-1] == "gain 7"


def test_a_whole_algorithm_as_an_object_of_gcc_with_its_vectors_and_statics():
    preamble = """#include <vector>
struct Sum { std::vector<float> all; float add(float x) { all.push_back(x); float sum = 0;
    for (unsigned i = 0; i < all.size(); i++) sum += all.at(i); return sum; } };
static Sum &sum() { static Sum only; return only; }"""
    source = write_algorithm(Path("theirs.cpp"), "50 + sum().add(x)", preamble)
    build(gcc(source.name, source.read_text(), [*CONVENTIONS["softfp"], INCLUDE]))
    assert played("theirs.elf")[0] == pytest.approx(50 + X.cumsum(), rel=1e-6)


def test_an_object_built_with_gccs_defaults_pic_and_newlibs_headers():
    preamble = """#include <ctype.h>
#include <stdio.h>
struct Filter { virtual float of(float x) = 0; };
struct Doubler : Filter { float of(float x) override { return 2 * x; } };
Filter *filter = new Doubler;
float sum_of_classes(void) {
    int sum = 0, weight;
    sscanf("weight 3", "weight %d", &weight);
    for (volatile int each = -1; each < 256; each = each + 1) {
        int c = each;
        sum += c * (!!isalpha(c) + weight * !!isxdigit(c) + 5 * !!isspace(c));
        sum += c * (7 * !!ispunct(c) + !!isprint(c));
    }
    return sum / 256.0f;
}"""
    source = write_algorithm(Path("theirs.cpp"), "filter->of(x) + sum_of_classes()", preamble)
    build(gcc(source.name, source.read_text(), [*CONVENTIONS["hard"], "-fPIC", "-fno-builtin", INCLUDE]))
    classes = (ascii_letters, 3 * hexdigits, 5 * whitespace, 7 * punctuation, map(chr, range(32, 127)))
    expected = sum(ord(each) for members in classes for each in members) / 256
    assert played("theirs.elf")[0] == pytest.approx(2 * X + expected, rel=1e-6)


def test_an_object_that_needs_the_compiled_part_of_libstdcpp_says_so():
    source = write_algorithm(Path("theirs.cpp"), "seen[x]++", "#include <map>\nstd::map<float, int> seen;")
    with pytest.raises(InputError, match="Give its sources"):
        build(gcc(source.name, source.read_text(), [*CONVENTIONS["hard"], INCLUDE]))


def test_containers_new_and_snprintf():
    preamble = """#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>
#include "ppg_log.h"
struct alignas(64) Wide { float value; };
static std::vector<float> history(3, 20.0f);
static float rate(float x) {
    history.push_back(x);
    float *volatile spare = new float[5000];
    delete[] spare;
    auto wide = std::make_shared<Wide>(Wide{x});
    std::map<std::string, std::function<float()>> parts;
    parts["a name too long to lie in place"] = [&] { return wide->value; };
    char text[40];
    snprintf(text, sizeof text, "%5.3f|%-4d|%s|%llx", x, int(history.size()), "ok", 1ull << 40);
    ppg_log(text);
    return history[0] + parts.begin()->second() + (unsigned)wide.get() % 64 + strtof(text, 0);
}"""
    build(write_algorithm(Path("mine.cpp"), "rate(x)", preamble))
    rates, log, heap_bytes = played("mine.elf")
    assert rates == pytest.approx([20 + x + float(f"{x:.3f}") for x in X], rel=1e-6)
    assert log == [f"{x:5.3f}|{count:<4}|ok|10000000000" for count, x in enumerate(X, 4)]
    assert 20_000 < heap_bytes < 21_000


def test_random_use_of_the_heap_keeps_every_block_whole_and_gives_all_back():
    preamble = """#include <stdlib.h>
#include <string.h>
static float churn(void) {
    static unsigned char *volatile kept[32];
    static unsigned sizes[32], seed = 1;
    for (int turn = 0; turn < 432; turn++) {
        seed = seed * 1103515245 + 12345;
        unsigned slot = turn < 400 ? seed >> 27 : turn - 400, size = seed >> 12 & 255;
        for (unsigned i = 0; i < sizes[slot]; i++) if (kept[slot][i] != slot) return 1;
        if (turn < 400 && turn % 3 == 0) {
            kept[slot] = realloc(kept[slot], size);
            if (size && sizes[slot] && kept[slot][0] != slot) return 2;
        } else {
            free(kept[slot]);
            size *= turn < 400;
            kept[slot] = turn >= 400 ? 0 : turn % 3 == 1 ? malloc(size) : aligned_alloc(32, size);
            if (turn % 3 == 2 && (unsigned)kept[slot] % 32) return 3;
        }
        memset(kept[slot], slot, sizes[slot] = size);
    }
    if ((kept[0] = malloc(300000)) || (kept[0] = calloc(1 << 16, 1 << 16))) return 4;
    free(kept[0] = malloc(9000));
    kept[0] = 0;
    return 72;
}"""
    build(write_algorithm(Path("mine.c"), "churn()", preamble))
    rates, log, heap_bytes = played("mine.elf")
    assert (rates, log[-1]) == ([72] * len(X), "The heap is full")
    assert heap_bytes == 9008  # so the pieces had all been joined again


def test_a_link_error_names_only_what_is_missing():
    preamble = """#include <cmath>
#include <cstdio>
#include <unistd.h>
float vendor_filter(float *);"""
    estimate = 'vendor_filter(new float[9]) + sqrt(x * 1.5) / (long long)x + !fopen("a", "r") + usleep(1)'
    with pytest.raises(InputError) as refusal:
        build(write_algorithm(Path("mine.cpp"), estimate, preamble))
    named = re.findall("undefined .*symbol: (.*)", str(refusal.value))
    assert sorted(named) == ["fopen", "usleep", "vendor_filter(float*)"]


def test_objects_of_both_conventions_are_refused_by_name():
    hard = gcc("one.c", "float one(float x) { return x; }", CONVENTIONS["hard"])
    soft = gcc("two.c", "float two(float x) { return x; }", CONVENTIONS["soft"])
    with pytest.raises(InputError, match=r"one\.o passes floats in the FPU's .* two\.o in the core's"):
        build(write_algorithm(Path("mine.c")), hard, soft)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-mcpu=cortex-m33", "-mthumb"], "another core"),
        (["-mcpu=cortex-a9"], "another core"),
        (["-mcpu=cortex-m7", "-mfloat-abi=hard", "-mfpu=fpv5-d16"], "another FPU"),
        ([*M4, "-flto"], "without -flto"),
    ],
)
def test_an_object_that_cannot_run_here_is_refused(flags, words):
    with pytest.raises(InputError, match=words):
        build(archive("lib.a", gcc("one.c", "float one(float x) { return x * x; }", flags)))


def test_an_archive_cut_anywhere_gets_a_plain_refusal():
    whole = archive("lib.a", gcc("one.c", "int one(void) { return 1; }", M4)).read_bytes()
    for length in range(9, len(whole) - 2, 37):
        Path("lib.a").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"lib\.a is cut short"):
            build("lib.a")


def test_an_object_of_the_host_is_refused():
    Path("one.c").write_text("int one;")
    subprocess.run(["gcc", "-c", "one.c"], check=True)
    with pytest.raises(InputError, match="not little-endian 32-bit Arm"):
        build("one.o")


SPECTRUM = """#include "arm_math.h"
static float32_t history[64];
static float magnitude(float x) {
    static unsigned count;
    arm_rfft_fast_instance_f32 fft;
    float32_t scratch[64], spectrum[64], magnitudes[32];
    history[count++] = x;
    memcpy(scratch, history, sizeof scratch);
    arm_rfft_fast_init_f32(&fft, 64);
    arm_rfft_fast_f32(&fft, scratch, spectrum, 0);
    arm_cmplx_mag_f32(spectrum, magnitudes, 32);
    return magnitudes[5];
}"""


@pytest.mark.parametrize("form", ["sources", "archive"])
def test_cmsis_dsp_from_its_package_gives_numpys_spectrum(form, tmp_path):
    root = cmsis_dsp(tmp_path)
    # With that macro the library does without CMSIS's core headers, which are another package.
    flags = ["-D__GNUC_PYTHON__", f"-I{root}/Include", f"-I{root}/PrivateInclude"]
    parts = ("CommonTables", "TransformFunctions", "ComplexMathFunctions")
    library = [root / "Source" / part / f"{part}.c" for part in parts]
    if form == "archive":
        sections = ["-ffunction-sections", "-fdata-sections"]
        subprocess.run(
            ["arm-none-eabi-gcc", *CONVENTIONS["hard"], *flags, *sections, "-c", *library], check=True
        )
        library = [archive("libCMSISDSP.a", *(f"{part}.o" for part in parts))]
    build(write_algorithm(Path("mine.c"), "60 + magnitude(x)", SPECTRUM), *library, *flags)
    expected = [60 + abs(np.fft.rfft(X[: count + 1], 64)[5]) for count in range(len(X))]
    assert played("mine.elf")[0] == pytest.approx(expected, rel=1e-6)
