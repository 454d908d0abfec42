"""Expected counts follow from Arm's timing table and the measurements that docs/virtual-board.md cites."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.virtual.bench import CYCCNT, RAM, SCRATCH, assemble

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

BKPT_CYCLES = 1
DWT_CTRL, DEMCR = 0xE000_1000, 0xE000_EDFC
REGISTERS = {"r0": SCRATCH, "r1": 0, "r2": 7, "r3": 0x7FFF_FFFF, "r6": CYCCNT}


def cycles_of(bench, source, **registers):
    bench.target.write32(SCRATCH, SCRATCH)
    bench.load(assemble(source + "; bkpt"), **REGISTERS | registers)
    return bench.run_to_halt() - BKPT_CYCLES


def test_a_counting_loop_takes_three_to_four_cycles_a_turn(bench):
    bench.load(assemble("1: subs r0, #1; bne 1b; bkpt"), r0=1000)
    assert 3000 <= bench.run_to_halt() <= 4000
    assert bench.target.read_core_registers_raw(["r0", "pc"]) == [0, RAM + 4]


@pytest.mark.parametrize(
    ("source", "cycles"),
    [
        ("adds r4, r2; mla r4, r2, r3, r4; umaal r4, r5, r2, r3; smlad r4, r2, r3, r4", 4),
        ("ldr r4, [r0]", 2),
        ("ldr r4, [r0]; ldrh r5, [r0, #4]; ldrb r7, [r0, r1]", 4),
        ("ldr r4, [r0]; ldr r5, [r4]", 4),
        ("ldr r4, [r0], #4; ldr r5, [r0], #4", 4),
        ("ldr r4, [r0]; nop", 2),
        ("ldr r4, [r0]; str r4, [r0, #4]", 2),
        ("str r2, [r0, #4]; str r2, [r0, #8]", 2),
        ("str r2, [r0, r1]", 2),
        ("str r2, [r0, #4]; ldr r4, [r0]", 4),
        ("adds r0, #4; ldr r4, [r0]", 4),
        ("adds r0, #4; adds r2, #1; ldr r4, [r0]", 4),
        ("ldrd r4, r5, [r0]; strd r4, r5, [r0]", 6),
        ("ldm r0, {r2-r5}; push {r2-r4}; pop {r2-r4}", 13),
        ("cmp r1, #0; bne 1f; adds r2, #1; 1:", 3),
        ("cmp r1, #0; beq 1f; adds r2, #1; 1:", 3),
        ("b 1f; nop; 1: add.w r2, r2, #1", 3),
        ("b 1f; nop; nop; 1: add.w r2, r2, #1", 4),
        ("cbz r1, 1f; nop; 1:", 3),
        ("bl 1f; bkpt; 1: bx lr", 4),
        ("bl 1f; bkpt; 1: mov r4, lr; bx r4", 6),
        ("bl 1f; bkpt; 1: mov r4, lr; mov lr, r4; bx lr", 7),
        ("ldr r4, 1f; bkpt; .align 2; 1: .word 0", 2),
        ("b.w 2f; 2: ldr.w r4, 1f; bkpt; .align 2; 1: .word 0", 5),
        ("bl 1f; bkpt; 1: push {lr}; pop {pc}", 9),
        ("tbb [pc, r1]; .byte 1, 0", 6),
        ("cmp r1, #0; it eq; addeq r2, #1", 2),
        ("cmp.w r1, #0; it eq; addeq r2, #1", 3),
        ("cmp r1, #0; ldr r4, [r0]; it eq; addeq r2, #1", 5),
        ("cmp r1, #0; itt eq; ldreq r4, [r0]; ldreq r5, [r0]", 4),
        ("cmp r1, #0; itt ne; ldrne r4, [r0]; ldmne r0, {r4, r5, r7}", 3),
        ("cmp r1, #0; ite ne; ldrne r4, [r0]; ldreq r5, [r0]", 4),
        ("udiv r4, r1, r2", 2),
        ("udiv r4, r3, r2", 12),
        ("cmp r1, #0; it ne; udivne r4, r3, r2", 2),
        ("vadd.f32 s0, s1, s2; vmul.f32 s3, s1, s2", 2),
        ("vadd.f32 s0, s1, s2; vmul.f32 s3, s0, s2", 3),
        ("vfma.f32 s0, s1, s2; vmla.f32 s3, s1, s2; vabs.f32 s4, s1", 7),
        ("vdiv.f32 s0, s1, s2; vsqrt.f32 s3, s1; vneg.f32 s4, s1", 29),
        ("vdiv.f32 s0, s1, s2; 1: subs r2, #4; bpl 1b; vneg.f32 s4, s1", 15),
        ("vmov s0, r2; vmov r4, s1; vmov r4, r5, d1", 4),
        (".inst.w 0xEE222B10, 0xEE324B10", 2),  # vmov d2[1], r2; vmov r4, d2[1]
        ("vldr s0, [r0]; vldr d1, [r0]; vldm r0, {s4-s7}; vpush {d0, d1}", 15),
    ],
)
def test_instruction_timing(bench, source, cycles):
    assert cycles_of(bench, source) == cycles


@pytest.mark.parametrize(
    ("instruction", "count", "stalls"),
    [
        ("add.w r4, r4, #1", 30, 0),
        ("vabs.f32 s0, s1", 31, 10),
        ("ldr.w r4, [r0]", 2, 0),
        ("ldr.w r4, [r0]", 4, 1),
        ("str.w r2, [r0, #4]", 3, 0),
        ("str.w r2, [r0, #4]", 4, 1),
    ],
)
def test_wide_instructions_off_a_word_boundary_starve_the_decoder(bench, instruction, count, stalls):
    """Arm gives a stall for every three floating-point instructions; the stores' figure is a measurement."""
    run = f".rept {count}; {instruction}; .endr"
    aligned = cycles_of(bench, "mov.w r5, #0; mov.w r5, #0;" + run)
    shifted = cycles_of(bench, "mov.w r5, #0; movs r5, #0;" + run)
    assert shifted - aligned == stalls


def test_cyccnt_is_exact_at_the_instruction_that_reads_it(bench):
    cycles_of(bench, "ldr r4, [r6]; ldr r5, [r6]; adds r2, #1; udiv r1, r3, r2; ldr r7, [r6]; adds r2, #1")
    first, second, third = bench.target.read_core_registers_raw(["r4", "r5", "r7"])
    assert (second - first, third - second) == (1, 1 + 11 + 2)


def test_a_register_read_inside_an_it_block_leaves_later_code_unconditional(bench):
    cycles_of(bench, "cmp r1, #0; ite eq; ldreq r4, [r6]; movne r2, #0; b 1f; 1: adds r2, #1; adds r2, #1")
    assert bench.target.read_core_register("r2") == 9


def test_cyccnt_wraps(bench):
    bench.target.write32(CYCCNT, 2**32 - 3)
    cycles_of(bench, "ldm r0, {r2-r5}")
    assert bench.target.read32(CYCCNT) == 5 + BKPT_CYCLES - 3


@pytest.mark.parametrize("enable", [DWT_CTRL, DEMCR])
def test_cyccnt_needs_both_enables(bench, enable):
    enabled = bench.target.read32(enable)
    bench.target.write32(enable, 0)
    bench.load(assemble("adds r0, #1; bkpt"))
    assert bench.run_to_halt() == 0
    bench.target.write32(enable, enabled)


def test_code_that_the_probe_rewrites_is_run_and_costed_anew(bench):
    assert cycles_of(bench, "movs r4, #5; movs r4, #6") == 2
    assert cycles_of(bench, "movs r4, #5; ldr r4, [r0]") == 3
    assert bench.target.read_core_register("r4") == SCRATCH


def test_code_that_rewrites_itself_is_run_and_costed_anew(bench):
    source = """
        bl 1f; mov r5, r4; adr r1, 1f; ldrh r2, 2f; strh r2, [r1]; isb
        .align 2; ldr r8, [r6]; bl 1f; ldr r9, [r6]; bkpt
        .align 2; 1: movs r4, #5; bx lr; 2: ldr r4, [r0]"""
    cycles_of(bench, source)
    before, after, start, end = bench.target.read_core_registers_raw(["r5", "r4", "r8", "r9"])
    assert (before, after) == (5, SCRATCH)
    assert end - start == 2 + 2 + 2 + 2


MIXED_LOOP = """
    movs r7, #3; b 1f; .org 0x3F0
    1: vdiv.f32 s0, s1, s2; ldr r4, [r0]; ldr r5, [r0, #4]; cmp r7, #2
    itte eq; ldreq r4, [r0]; streq r4, [r0, r1]; udivne r5, r3, r2
    vadd.f32 s3, s0, s0; bl 2f; subs r7, #1; bne 1b; 3: bkpt
    2: push {r4, lr}; cmp r7, #1; it eq; popeq {r4, pc}; pop {r4, pc}"""


def test_stepping_counts_the_same_cycles_as_running(bench):
    """The loop's IT block lies across a page boundary, where Unicorn cuts its blocks."""
    before = bench.board.activity().instructions
    running = cycles_of(bench, MIXED_LOOP)
    instructions = bench.board.activity().instructions - before
    assert instructions == 2 + 3 * 12 + 5 + 5 + 4

    bench.load(assemble(MIXED_LOOP + "; bkpt"), **REGISTERS)
    start = bench.target.read32(CYCCNT)
    for _ in range(instructions):
        bench.target.step()
    assert bench.target.read16(bench.target.read_core_register("pc")) == 0xBE00
    assert bench.target.read32(CYCCNT) - start == running


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(slices=st.lists(st.integers(1, 40), max_size=12))
def test_cycles_do_not_depend_on_how_time_is_sliced(bench, slices):
    whole = cycles_of(bench, MIXED_LOOP)
    bench.load(assemble(MIXED_LOOP + "; bkpt"), **REGISTERS)
    start = bench.target.read32(CYCCNT)
    bench.target.write32(0xE000_EDF0, 0xA05F_0001)
    for ticks in slices:
        bench.clock.sleep(ticks / 64e6)
    assert bench.target.read32(CYCCNT) - start == whole + BKPT_CYCLES


def test_a_polling_loop_that_is_summed_ends_when_one_that_is_run_does(bench):
    """The second loop counts its turns in place of a move, so it cannot be summed."""
    wait = (
        "ldr r0, =0xE000E010; ldr r1, =100000; str r1, [r0, #4]; str r1, [r0, #8]; movs r1, #1; str r1, [r0]"
    )
    loop = "; 1: {}; ldr r1, [r0]; lsls r1, #15; bpl 1b; movs r1, #0; str r1, [r0]"
    assert cycles_of(bench, wait + loop.format("movs r2, #1")) == cycles_of(
        bench, wait + loop.format("adds r2, #1")
    )


def test_profile_and_function_times_add_up(bench):
    program = assemble(
        "ldr r4, [r6]; bl outer; ldr r4, [r6]; bl outer; bkpt;"
        "outer: push {lr}; bl inner; bl inner; pop {pc}; inner: adds r2, #1; bx lr"
    )
    outer, inner = program.symbols["outer"], program.symbols["inner"]
    bench.load(program, **REGISTERS)
    times, before = bench.board.time_functions([outer | 1, inner]), bench.board.activity()
    total = bench.run_to_halt()

    assert times[inner].calls == 0  # they are part of outer's, and the rig adds the two
    assert (times[outer | 1].calls, times[outer | 1].instructions) == (2, 16)
    in_functions = sum(block.cycles for block in bench.board.profile() if block.address >= outer)
    assert times[outer | 1].cycles == in_functions == 2 * times[outer | 1].peak_cycles
    assert sum(block.cycles for block in bench.board.profile()) == total
    assert bench.board.activity().metered_instructions - before.metered_instructions == 1 + 8 + 1

    bench.load(program, **REGISTERS)
    alone = bench.board.time_functions([inner])[inner]
    bench.run_to_halt()
    assert (alone.calls, alone.cycles, alone.instructions) == (4, 12, 8)
