"""What SDKs and their linkers do: a reset at the first start, odd sections, and merged hex files."""

import shutil
import subprocess
from pathlib import Path

import pytest
from intelhex import IntelHex

from ppgrig.images.elf import read_elf
from tests.command import ppgrig, write_toml
from tests.costs.programs import SCRIPT, gcc, printing, resources_of
from tests.dummy import blank, steady
from tests.platform.examples import needs_arm_gcc

pytestmark = needs_arm_gcc

APPLICATION = 0x2_7000
# It takes RAM that the application leaves free, and starts the application if START is 1.
BOOTLOADER = """
static void reset(void) {
    for (volatile int *word = (int *)0x20008000; word < (int *)0x20010000; word++) *word = 1;
    *(volatile int *)0xE000ED08 = 0x27000;
    while (!START) {}
    __asm__("ldm %0, {r1, r2}\\n msr msp, r1\\n bx r2" : : "r"(0x27000) : "r1", "r2");
}
__attribute__((section(".isr_vector"), used)) static void *const vectors[] = {(void *)0x20001000, reset};
"""


def script_with(old, new):
    path = Path("changed.ld").resolve()
    assert old in SCRIPT.read_text()
    path.write_text(SCRIPT.read_text().replace(old, new))
    return path


def source(text):
    path = Path("more.c").resolve()
    path.write_text(text)
    return path


def to_hex(elf, name, *options):
    subprocess.run(["arm-none-eabi-objcopy", "-O", "ihex", *options, elf, name], check=True)
    return name


def with_side_file(elf, stem):
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    for suffix in (".elf", ".toml"):
        shutil.copy(elf.with_suffix(suffix), stem + suffix)


def merged_hex(application, starts=True):
    loader = gcc(source(BOOTLOADER), f"-DSTART={int(starts)}", "-nostdlib", "-Wl,-e0", "-T", SCRIPT)
    merged = IntelHex(to_hex(loader, "loader.hex"))
    merged.start_addr = None
    merged.merge(IntelHex(to_hex(application, "application.hex")))
    merged.write_hex_file("merged.hex")
    return "merged.hex"


def application():
    return printing(script=script_with("0x00000000, LENGTH = 1M", f"{APPLICATION}, LENGTH = 512K"))


def test_nordics_resets_after_programming_the_uicr_are_no_failure(either_bench):
    first, again = (ppgrig("run", blank(4), "--firmware", printing(nordic_start_up=1)).run for _ in range(2))
    assert "programmed the UICR" in " ".join(first["notes"])
    assert "UICR" not in " ".join(again["notes"])
    assert first["readings"] == again["readings"]
    assert first["resources"]["ram_bytes"] == again["resources"]["ram_bytes"]


@pytest.mark.parametrize(("at_s", "nfcpins"), [(1, "~0u"), (1, "~1u"), (7, "~1u")])
def test_any_other_reset_is_one(at_s, nfcpins):
    image = printing(reset_at_sample=32 * at_s, nfcpins_then=nfcpins)
    assert "asked for a reset" in ppgrig("run", blank(9), "--firmware", image, status=1).text


def test_thread_local_storage_with_an_address_in_flash_is_not_taken_for_ram():
    script = script_with("    .ARM.exidx :", "    tbss : { KEEP(*(.tbss*)) } > FLASH\n    .ARM.exidx :")
    image = printing(source("__thread long long error_number;"), script=script)
    headers = subprocess.check_output(["arm-none-eabi-readelf", "-S", "-W", image], text=True)
    assert any("tbss" in line and "NOBITS          0000" in line for line in headers.splitlines())
    assert resources_of(image)["ram_bytes"] == resources_of(printing())["ram_bytes"]


@pytest.mark.parametrize("first_byte", [0, 1])
def test_a_section_in_ram_without_noload_runs_or_is_named(first_byte):
    script = script_with("    .heap (", "    .buffers : { KEEP(*(.buffers)) } > RAM AT > RAM\n    .heap (")
    buffer = source(f'__attribute__((section(".buffers"))) char buffer[4096] = {{{first_byte}}};')
    done = ppgrig("run", blank(4), "--firmware", printing(buffer, script=script), status=2 * first_byte)
    assert "section .buffers" in done.text if first_byte else done.run["resources"]["ram_bytes"] > 4096


def test_a_stack_beyond_the_chips_ram_is_refused_and_is_no_lost_probe():
    done = ppgrig("run", blank(4), "--firmware", printing(), "--fixture", "virtual-nrf52832", status=2)
    assert "for another chip, or too large: it uses RAM at 0x2003fffc" in " ".join(done.text.split())


def test_a_padded_hex_uses_its_elf_and_one_that_does_not_match_is_named():
    with_side_file(printing(), "watch")
    padded = to_hex("watch.elf", "watch.hex", "--gap-fill", "0xff", "--pad-to", "0x8000")
    assert resources_of(padded) == resources_of("watch.elf")
    shutil.copy(printing(stray_bytes=30_000), "watch.elf")
    done = ppgrig("run", blank(4), "--firmware", padded, status=2)
    assert "watch.elf was not used, since it does not match" in " ".join(done.text.split())


@pytest.mark.parametrize("stem", ["app", "watch/zephyr/zephyr"])
def test_a_merged_hex_takes_the_applications_symbols_and_not_the_bootloaders_ram(stem, either_bench):
    with_side_file(application(), stem)
    used, alone = resources_of(merged_hex(application())), resources_of(printing())
    assert used["ram_bytes"] == alone["ram_bytes"]
    assert used["flash_bytes"] > read_elf(application()).flash_bytes
    assert either_bench == "silicon" or used["cycles_per_s"] == pytest.approx(alone["cycles_per_s"], rel=0.02)


def test_a_bootloader_that_never_starts_the_application_is_named():
    with_side_file(application(), "app")
    done = ppgrig("run", blank(4), "--firmware", merged_hex(application(), starts=False), status=1)
    assert "did not start it" in " ".join(done.text.split())


def test_a_colourful_line_is_read_past_its_banner_and_its_spo2():
    line = r'"\033[1;32muart:~$ \033[mSpO2: 97 BPM: 73.5"'
    run = ppgrig("run", blank(5), "--firmware", printing(line=line)).run
    assert {reading["bpm"] for reading in run["readings"]} == {73.5}
    assert run["latency"]["first_hr_s"] == pytest.approx(1, abs=0.01)


def test_an_impossible_rate_is_counted_and_shown_and_is_no_measurement():
    done = ppgrig("run", steady(), "--firmware", printing(line='"HR: 5.9e200"'))
    assert done.run["accuracy"]["impossible_readings"] == len(done.run["readings"]) > 10
    assert done.run["accuracy"]["mae_bpm"] is None
    assert "The first was 5.9e+200 bpm" in " ".join(done.text.split())


def test_impossible_rates_among_good_ones_cannot_pass_a_limit_on_the_error():
    arguments = ("run", steady(), "--firmware", printing(line=r'"HR: 65535\nHR: 72"'), "--limit", "mae_bpm=3")
    done = ppgrig(*arguments, status=1)
    assert [check["figure"] for check in done.run["checks"] if not check["passed"]] == ["impossible_readings"]
    ppgrig(*arguments, "--limit", "impossible_readings=20")
    suite = write_toml("suite", 'scenarios = ["steady.toml"]\n[mean_limits]\nmae_bpm = 3')
    assert "impossible_readings is" in ppgrig("run", suite, *arguments[2:4], status=1).text
