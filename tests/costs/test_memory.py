"""RAM counts wherever it lies, and however little of it is written."""

import re
from pathlib import Path

import pytest

from ppgrig.images.call_graph import deepest_path
from ppgrig.images.catalog import find_image
from ppgrig.images.elf import read_elf
from ppgrig.images.frame_sizes import read_frame
from ppgrig.virtual import boards
from tests.command import OUT, ppgrig, write_toml
from tests.costs.programs import FIRMWARE, built, gcc, linked, printing, resources_of, run_on_budget
from tests.dummy import blank, steady
from tests.platform.examples import needs_arm_gcc

pytestmark = needs_arm_gcc

SLOW_BENCH = '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\n[virtual]\nprobe = "j-link"'


def failed(done):
    return {check["figure"] for check in done.run["checks"] if not check["passed"]}


@pytest.mark.parametrize("program", [linked, printing, built])
def test_a_frugal_algorithm_meets_the_budget_with_no_warning(program, either_bench):
    run = ppgrig("run", blank(4), "--firmware", program(), "--limit", "ram_bytes=8000").run
    assert 8 < run["resources"]["stack_bytes"] < 400
    assert run["resources"]["heap_bytes"] == 0
    assert not [note for note in run["notes"] if "outside both" in note]


@pytest.mark.parametrize(
    ("program", "macros"),
    [
        (linked, {"sbrk_pointer": 1}),
        (linked, {"sbrk_count": 1}),
        (linked, {"sbrk_struct": 1}),
        (linked, {"sbrk_struct": 2}),
        (printing, {"sbrk_pointer": 1}),
        (built, {}),
    ],
)
def test_a_heap_in_no_section_counts_though_it_is_never_written(program, macros):
    done = run_on_budget(program(malloc_bytes=100_000, **macros), status=1)
    used = done.run["resources"]
    assert 100_000 <= used["heap_bytes"] < 100_100
    assert 100_000 < used["ram_bytes"] < 104_000
    assert re.search(
        r"The stack takes \d+ bytes and the heap 100,0\d\d\..*Largest: \(heap\)", " ".join(done.text.split())
    )


@pytest.mark.parametrize("kind", [1, 2])
def test_a_heap_at_a_fixed_address_that_is_never_used_is_empty(kind):
    assert resources_of(linked(sbrk_struct=kind, malloc_unused=1))["heap_bytes"] == 0


def test_a_heap_section_is_not_counted_twice():
    used = resources_of(printing("-Wl,--defsym=HEAP_BYTES=20000", malloc_bytes=15_000, sbrk_pointer=1))
    assert (used["heap_bytes"], used["ram_bytes"] // 1000) == (20_000, 20)


@pytest.mark.parametrize("program", [linked, printing, built])
def test_a_frame_counts_though_only_its_top_is_written(program, either_bench):
    done = run_on_budget(program(frame_bytes=100_000), status=1)
    used = done.run["resources"]
    assert "ram_bytes" in failed(done)
    assert 100_000 <= used["stack_bytes"] < 100_400
    assert 100_000 < used["ram_bytes"] < 104_000
    last = used["stack_frames"][-1]
    assert (last["function"], last["bytes"]) == ("wide_frame", pytest.approx(100_000, abs=16))


@pytest.mark.parametrize("program", [linked, printing, built])
def test_on_silicon_it_also_counts_when_it_is_called_through_a_pointer(program, silicon):
    used = resources_of(program(frame_bytes=6000, by_pointer=1))
    assert 6000 <= used["stack_bytes"] < 6400
    assert "calls through a pointer" in used["lower_bounds"]["stack_bytes"]


def test_a_pointer_below_the_stacks_limit_fails_with_no_budget():
    assert "Stack overflow" in ppgrig("run", blank(4), "--firmware", linked(frame_bytes=9000), status=1).text
    ppgrig("run", blank(4), "--firmware", linked(frame_bytes=7000))


def test_the_emulator_sees_a_frame_of_variable_size():
    used = resources_of(linked(variable_frame_bytes=5000))
    assert (used["stack_bytes"] // 1000, used["lower_bounds"]) == (5, {})


def test_on_silicon_such_a_frame_makes_a_lower_bound_that_is_shown_as_one(silicon):
    done = run_on_budget(linked(variable_frame_bytes=5000))
    assert "size is set as it runs" in done.run["resources"]["lower_bounds"]["stack_bytes"]
    shown = f"at least {done.run['resources']['ram_bytes']:,}"
    assert all(shown in (OUT / name).read_text() for name in ("summary.md", "report.html"))
    assert "At least: this bench cannot see the stack pointer" in done.text


@pytest.mark.parametrize("program", [linked, printing, built])
def test_a_buffer_at_an_address_that_no_section_holds_counts(program):
    more = resources_of(program(stray_bytes=30_000))["ram_bytes"] - resources_of(program())["ram_bytes"]
    assert more == pytest.approx(30_000, abs=40)


def test_a_section_counts_whatever_its_name():
    used = run_on_budget(printing(pool_bytes=40_960), status=1).run["resources"]
    assert 40_960 < used["ram_bytes"] < 42_000
    assert used["ram_bytes_by_symbol"][0] == {"name": "pool", "amount": 40_960}


@pytest.mark.parametrize("fill", ["0xDEADBEEF", "0x12345678"])
def test_firmware_that_fills_its_own_stack_is_not_charged_for_the_fill(fill, either_bench):
    assert resources_of(printing(own_fill=fill))["ram_bytes"] < 1000


def test_a_failed_budget_sets_the_rigs_own_buffers_apart():
    done = ppgrig("run", blank(4), "--firmware", "tracker", "--limit", "ram_bytes=1000", status=1)
    used = done.run["resources"]
    assert used["rig_ram_bytes"] > 722 + 512 + 512  # the decoder, the UART's and RTT's
    assert f"The rig's own buffers take {used['rig_ram_bytes']:,}" in " ".join(done.text.split())
    assert [share["name"] for share in used["ram_bytes_by_symbol"]][:2] == ["tracker", "(stack)"]
    named = sum(share["amount"] for share in used["ram_bytes_by_symbol"]) + used["rig_ram_bytes"]
    assert named == pytest.approx(used["ram_bytes"], abs=64)


@pytest.mark.parametrize("program", [linked, printing])
def test_a_slow_probe_finds_the_same_ram_in_a_few_seconds(program, silicon):
    image = program(stray_bytes=30_000, frame_bytes=2000)
    quickly = resources_of(image)
    slow_bench = write_toml("slow", SLOW_BENCH)
    resources_of(image, "--fixture", slow_bench)  # flashes it
    before_s = boards.board("virtual").clock.monotonic()
    slowly = resources_of(image, "--fixture", slow_bench)
    assert boards.board("virtual").clock.monotonic() - before_s < 4 + 15
    assert slowly["stack_bytes"] == quickly["stack_bytes"]
    assert slowly["ram_bytes"] == pytest.approx(quickly["ram_bytes"], abs=700)


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
def test_frame_sizes_are_those_that_gcc_reports(level, tmp_path):
    sources = [
        *FIRMWARE.glob("algorithms/tracker/*.c"),
        *FIRMWARE.glob("dsp/*.c"),
        *FIRMWARE.glob("link/ppg_link.c"),
    ]
    options = [
        "-nostdlib",
        "-Wl,--unresolved-symbols=ignore-all,-e0",
        "-fstack-usage",
        f"-I{FIRMWARE / 'dsp'}",
    ]
    path = gcc(*sources, level, *options)
    elf = read_elf(path)
    lines = [
        line.split("\t") for file in Path(path).parent.glob("*.su") for line in file.read_text().splitlines()
    ]
    reported = sorted(int(size) for _, size, _ in lines)
    functions = [symbol for symbol in elf.symbols if symbol.is_function]
    assert len(reported) > 40
    assert sorted(read_frame(elf, function).bytes for function in functions) == reported


@pytest.mark.parametrize("image", ["tdhr", "tracker", "mohan"])
def test_frame_sizes_give_the_depth_that_the_emulator_sees(image):
    elf = read_elf(find_image(image).path)
    path = deepest_path(elf, elf.functions_named("reset_handler"))
    seen = ppgrig("run", steady(duration_s=20), "--firmware", image).run["resources"]["stack_bytes"]
    assert seen <= path.bytes <= 1.15 * seen + 100
