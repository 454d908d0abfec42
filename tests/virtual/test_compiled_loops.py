"""Random loops run in Unicorn and then compiled. Every register, byte and count must come out the same."""

import random
import re
import struct

import pytest
from pyocd.core.target import Target

from ppgrig.virtual.cpu.loops.blocks import translate_block
from tests.virtual.bench import CFSR, SCRATCH, assemble, open_bench

pytestmark = pytest.mark.needs("arm-none-eabi-gcc", "cc")

START, DATA_BYTES, TURNS = 0x1000, 1024, 24
CONDITIONS = ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"]
# Capitals are drawn at random: D and R registers, L low ones, F floats. r6 points at flash and r7 at RAM.
# A question mark may become a condition, and | parts the names that share their operands.
TABLE = """
    add|adc|sub|sbc|rsb|and|orr|eor|bic|orn? D, R, OPERAND
    adds|adcs|subs|sbcs|rsbs|ands|orrs|eors|bics|orns? D, R, OPERAND
    mov|mvn|movs|mvns? D, OPERAND
    cmp|cmn|tst|teq? R, OPERAND
    add|adc|sbc|and|bic|mvn|neg|mov|lsl|lsr|asr|ror? L, L
    adds|adcs|sbcs|ands|bics|mvns|negs|movs|lsls|lsrs|asrs|rors? L, L
    lsl|lsr|asr|ror|lsls|lsrs|asrs|rors? D, R, R
    lsl|lsr|asr|ror|lsls|lsrs|asrs|rors? D, R, #BIT
    lsrs|asrs L, L, #32
    adds|subs L, L, #3
    muls r1, r2, r1
    mul|udiv|sdiv|smmul|smulbb|smulbt|smultb|smultt|uxtab|sxtah? D, R, R
    mla|mls|smmla? D, R, R, R
    umull|umlal|umaal|smull|smlal? r2, r9, R, R
    uxtb|uxth|sxtb|sxth|clz|rev? D, R
    ubfx|sbfx|bfi? D, R, FIELD
    bfc? D, FIELD
    movw|movt? D, #BYTE
    addw|subw? D, sp, #BYTE
    adr|ldr? D, pool
    ldr|ldrb|ldrh|ldrsb|ldrsh? D, [r6, #BYTE]
    ldr|ldrb|ldrh|ldrsb|ldrsh|str|strb|strh? D, [r7, #BYTE]
    ldr|str|strb|strh? D, [sp, #-BYTE]
    ldr|strh? D, [r7, r8, lsl #2]
    ldrd|strd? r1, r10, [r7, #8]
    ldm|stm|ldmdb|stmdb? r7, {r0, r3, lr}
    ldr D, [r7], #4; strb R, [r7, #-4]!
    stm r7!, {r0, r2}; ldmdb r7!, {r1, r9}
    strd r1, r2, [r7], #-8; ldrd r3, r4, [r7, #8]!
    vadd|vsub|vmul|vnmul|vmla|vmls|vnmla|vnmls|vfma|vfms|vfnma|vfnms|vdiv?.f32 F, F, F
    vmov|vneg|vabs|vsqrt?.f32 F, F
    vcvt?.f32.s32 F, F
    vcvt?.f32.u32 F, F
    vcvt?.s32.f32 F, F
    vcvt?.u32.f32 F, F
    vcmp.f32 F, F; vmrs apsr_nzcv, fpscr
    vcmpe.f32 F, #0; vmrs apsr_nzcv, fpscr
    vmov? D, F
    vmov? s9, R
    vmov?.f32 F, #-0.2421875
    vstr? F, [r7, #-64]
    vldr? F, pool
    vldmia r7!, {s2-s3}; vstmdb r7!, {s4-s5}"""
SHAPES = [name + rest for names, rest in re.findall(r"([\w|]+)(.*)", TABLE) for name in names.split("|")]
EDGES = [0, 1, 31, 32, 33, 255, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFF, 0x8000]
FLOAT_EDGES = [0.0, -0.0, 1e-38, 1e-30, 3e38, 2.0**31, float("inf"), float("nan"), 1e-44]


def fill(shape, chance, condition=""):
    def register(*numbers):
        return f"r{chance.choice(numbers)}"

    bit = chance.randrange(1, 32)
    constant = chance.choice([0, 7, 255, 0xFF00_0000, 0x8000_0000, 0x3FC, 0xAB00_AB00, 0xFFFF_FFFF])
    operand = chance.choice([f"#{constant}", "R", f"R, {chance.choice(['lsl', 'lsr', 'asr', 'ror'])} #{bit}"])
    text = shape.replace("?", condition).replace("OPERAND", operand)
    text = text.replace("FIELD", f"#{bit - 1}, #{chance.randint(1, 33 - bit)}").replace("BIT", str(bit))
    text = text.replace("BYTE", str(chance.randrange(256)))
    draws = {
        "D": lambda: register(0, 1, 2, 3, 4, 5, 9, 10, 12, 14),
        "R": lambda: register(0, 1, 2, 3, 4, 5, 9, 10, 11, 12, 14),
        "L": lambda: register(0, 1, 2, 3, 4, 5),
        "F": lambda: f"s{chance.randrange(8)}",
    }
    return "".join(draws[letter]() if letter in draws else letter for letter in text)


def random_loop(chance, shapes, number):
    """Each turn takes fresh registers from a table, and leaves its results and flags there."""
    steps = []
    for shape in shapes:
        if "?" in shape and chance.random() < 0.3:
            condition = chance.choice(CONDITIONS)
            steps.append(f"it {condition}; {fill(shape, chance, condition)}")
        else:
            steps.append(fill(shape, chance))
        flag, skip = (
            chance.choice(CONDITIONS),
            chance.choice(["cbz r1,", "cbnz r2,", "b" + chance.choice(CONDITIONS)]),
        )
        steps.append(f"it {flag}; add{flag}.w r11, r11, r11, lsl #1; adc.w r11, r11, #1")
        if chance.random() < 0.2:
            steps.append(f"{skip} 2f; eor.w r11, r11, r0; 2:")
    results = "; ".join(f"eor.w r11, r{each}, r11, ror #1" for each in (0, 1, 2, 3, 4, 5, 9, 10, 12, 14))
    fresh = "add r0, r6, r8, lsl #5; vldmia r0, {s0-s7}; add r0, r0, #1024; ldm r0, {r0-r5}"
    body = f"{fresh}; {'; '.join(steps)}; {results}; add r0, r7, r8, lsl #5; vstmia r0, {{s0-s7}}"
    body = body.replace("pool", f"pool{number}")
    return f"mov r8, #{TURNS}; 1: {body}; subs r8, #1; bne 1b; b 3f; .align 2; pool{number}: .float 1.5; 3:"


def random_program(seed):
    chance = random.Random(seed)
    shapes = chance.sample(SHAPES, len(SHAPES))
    loops = [random_loop(chance, shapes[first : first + 14], first) for first in range(0, len(shapes), 14)]
    floats = [
        chance.choice(FLOAT_EDGES) if chance.random() < 0.03 else chance.uniform(-9, 99) for _ in range(256)
    ]
    words = [chance.choice(EDGES) if chance.random() < 0.5 else chance.getrandbits(32) for _ in range(256)]
    return assemble("\n".join(loops) + "; bkpt", START), struct.pack("<256f256I", *floats, *words)


@pytest.fixture
def own_bench():
    with open_bench("compiled") as bench:
        yield bench


def put_in_flash(bench, address, data):
    bench.board.chip.memory.flash[address : address + len(data)] = data


def outcome(bench, program, **registers):
    target, board = bench.target, bench.board
    target.write_memory_block8(SCRATCH - DATA_BYTES, bytes(range(256)) * 8)
    target.write32(0xE000_ED88, 0xF << 20)
    names = [*(f"r{number}" for number in range(13)), "lr", *(f"s{number}" for number in range(10))]
    start = dict.fromkeys(names, 0) | {"r6": 0x8000, "r7": SCRATCH, "sp": SCRATCH, "fpscr": 0x10} | registers
    target.write_core_registers_raw(
        *zip(*(start | {"xpsr": 1 << 24, "pc": program.address}).items(), strict=True)
    )
    before, profile = board.activity().instructions, {block.address: block for block in board.profile()}
    cycles = bench.run_to_halt()
    return (
        dict(
            zip([*start, "xpsr", "pc"], target.read_core_registers_raw([*start, "xpsr", "pc"]), strict=True)
        ),
        target.read_memory_block32(SCRATCH - DATA_BYTES, DATA_BYTES // 2),
        (cycles, board.activity().instructions - before),
        {at: cycles - profile.get(at, (0, 0))[1] for at, cycles, _ in board.profile()},
    )


def compare(bench, program, **registers):
    """Gives the share of the cycles that were run compiled."""
    put_in_flash(bench, program.address, program.code)
    outcome(bench, program, **registers)  # the first use of the FPU resets FPSCR
    expected = outcome(bench, program, **registers)
    bench.board.chip.core.engine.accelerator.compile_now()
    assert outcome(bench, program, **registers) == expected
    return bench.board.chip.core.meter.compiled_cycles / expected[2][0]


def test_each_shape_of_instruction_is_one_that_gets_compiled():
    chance = random.Random(0)
    code = assemble("; ".join(fill(shape, chance) for shape in SHAPES) + "; .align 2; pool: nop", START).code
    assert len(translate_block("all", START, code, bytes(4 * len(code))).statements) > len(SHAPES)


@pytest.mark.parametrize("seed", range(3))
def test_every_instruction_gives_what_unicorn_gives(own_bench, seed):
    program, table = random_program(seed)
    put_in_flash(own_bench, 0x8000, table)
    assert compare(own_bench, program) > 0.4


def test_floats_at_their_edges_set_the_same_flags(own_bench):
    """Each pair of operands comes in a loop's last turn. FPSCR is cleared before, and goes into r11."""
    operations = [f"v{name}.f32 s2, s0, s1" for name in ("add", "mul", "mla", "fms", "div")]
    operations += ["vsqrt.f32 s2, s0", "vcvt.s32.f32 s2, s0", "vcvt.u32.f32 s2, s0", "vcmpe.f32 s0, s1"]
    edges = [*FLOAT_EDGES, -3e38, -1.0, 0.7]
    pairs = [each for first in edges for second in edges for each in (first, second)]
    put_in_flash(own_bench, 0x8000, struct.pack(f"<{len(pairs)}f", *pairs))
    loop = """
        mov r5, r6; mov r4, #{count}
        1: vmov.f32 s0, #1.0; vmov.f32 s1, #2.0; movs r0, #16; vmsr fpscr, r0; mov r8, #20; b 2f
        2: cmp r8, #1; it eq; vldmiaeq r5!, {{s0-s1}}; vmov.f32 s2, s1; {operation}; subs r8, #1; bne 2b
        vmrs r0, fpscr; vmov r1, s2; eor r11, r0, r11, ror #3; add r11, r1; subs r4, #1; bne 1b
        """
    source = "".join(loop.format(count=len(pairs) // 2, operation=each) for each in operations)
    assert compare(own_bench, assemble(source + "bkpt", START)) > 0.1


def test_a_block_that_meets_a_peripheral_is_undone_and_run_again(own_bench):
    source = """
        mov r8, #900; ldr r5, =0x40008540
        1: tst r8, #15; ite eq; moveq r4, r5; addne r4, r7, #8
        ldr r0, [r7]; adds r0, #1; str r0, [r7]; strb r0, [r7, #1]; str r0, [r4]; ldr r1, [r4]; add r2, r1
        subs r8, #1; bne 1b; bkpt"""
    assert 0.4 < compare(own_bench, assemble(source, START)) < 0.95


def test_interrupts_come_at_the_same_cycle(own_bench):
    source = """
        volatile uint32_t count, seen;
        void systick(void) { seen = seen * 31 + count; }
        int main(void) {
            SYST_RVR = 7000; SYST_CSR = 7;
            while (count < 100000) count += 1 + count % 3 / 2;
            report(seen); report(CYCCNT);
        }"""
    own_bench.boot(source)
    own_bench.target.write32(0xE000_1004, 0)
    own_bench.run_to_halt()
    expected = own_bench.reports()
    own_bench.board.chip.core.engine.accelerator.compile_now()
    own_bench.boot(source)
    own_bench.target.write32(0xE000_1004, 0)
    own_bench.board.chip.core.meter.next_review = 0
    own_bench.run_to_halt()
    assert own_bench.reports() == expected
    assert own_bench.board.chip.core.meter.compiled_cycles > expected[1] / 2


def test_a_breakpoint_and_new_code_take_effect_in_a_compiled_loop(own_bench):
    source = "movw r8, #9000; 1: adds r0, #{}; inside: subs r8, #1; bne 1b; bkpt"
    program = assemble(source.format(1), START)
    assert compare(own_bench, program) > 0.9
    own_bench.target.set_breakpoint(program.symbols["inside"])
    assert outcome(own_bench, program)[0]["r0"] == 1
    own_bench.target.remove_breakpoint(program.symbols["inside"])
    put_in_flash(own_bench, START, assemble(source.format(2), START).code)
    own_bench.target.reset_and_halt()
    own_bench.board.chip.core.meter.next_review = 0
    assert outcome(own_bench, program)[0]["r0"] == 18_000


FILL = "movw r8, #200; mov r1, r7; 1: str r8, [r1], #4; subs r8, #1; bne 1b; bkpt; handler: bkpt"


def test_a_watchpoint_halts_a_compiled_loop_at_its_store(own_bench):
    program = assemble(FILL, START)
    assert compare(own_bench, program) > 0.5
    own_bench.target.set_watchpoint(SCRATCH + 400, 4, Target.WatchpointType.WRITE)
    registers = outcome(own_bench, program)[0]
    assert (registers["r1"], registers["r8"]) == (SCRATCH + 404, 100)


def test_the_mpu_refuses_a_compiled_loops_store(own_bench):
    program, target = assemble(FILL, START), own_bench.target
    put_in_flash(own_bench, 0xC, struct.pack("<I", program.symbols["handler"] | 1))
    assert compare(own_bench, program) > 0.5
    target.write_memory_block32(0xE000_ED94, [0b101, 0, SCRATCH + 512, 6 << 24 | 4 << 1 | 1])  # read-only
    assert outcome(own_bench, program)[0]["r1"] == SCRATCH + 512
    assert (target.read32(CFSR), target.read32(0xE000_ED34)) == (0x82, SCRATCH + 512)


def test_code_that_a_compiled_loop_writes_to_ram_is_the_code_that_runs(own_bench):
    """Each round fills a routine with `adds r0, #round`, and calls it."""
    source = """
        movs r5, #7
        1: orr r2, r5, #0x3000; movw r8, #400
        2: strh r2, [r7, r8, lsl #1]; subs r8, #1; bpl 2b
        movw r2, #0x4770; strh r2, [r7, #20]; adds r3, r7, #1; blx r3; subs r5, #1; bne 1b; bkpt"""
    program = assemble(source, START)
    assert compare(own_bench, program) > 0.5
    assert outcome(own_bench, program)[0]["r0"] == 10 * sum(range(8))


@pytest.mark.parametrize("compiler", ["", "false", "true", "no-such-compiler", "'cc"])
def test_a_host_that_cannot_compile_runs_all_the_same(own_bench, monkeypatch, capfd, compiler):
    monkeypatch.setenv("PPGRIG_CC", compiler)
    program = assemble("ldr r8, =2500000; 1: .rept 60; adds r0, #1; .endr; subs r8, #1; bne 1b; bkpt", START)
    put_in_flash(own_bench, START, program.code)
    own_bench.target.write_core_registers_raw(["r0", "pc", "xpsr"], [0, START, 1 << 24])
    own_bench.run_to_halt(3)
    assert own_bench.target.read_core_register("r0") == 150_000_000
    assert own_bench.board.chip.core.meter.compiled_cycles == 0
    assert capfd.readouterr() == ("", "")


def test_two_boards_compile_at_once_and_leave_no_file(own_bench, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with open_bench("other") as other:
        benches = {1: own_bench, 2: other}
        programs = {
            step: assemble(f"movw r8, #9000; 1: adds r0, #{step}; subs r8, #1; bne 1b; bkpt", START)
            for step in benches
        }
        for step, bench in benches.items():
            put_in_flash(bench, START, programs[step].code)
            outcome(bench, programs[step])
            bench.board.chip.core.engine.accelerator._begin()
        for step, bench in benches.items():
            bench.board.chip.core.engine.accelerator._collect(wait=True)
            bench.board.chip.core.meter.next_review = 0
            assert outcome(bench, programs[step])[0]["r0"] == 9000 * step
            assert bench.board.chip.core.meter.compiled_cycles
    assert not list(tmp_path.iterdir())
