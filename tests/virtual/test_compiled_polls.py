"""Firmware that polls runs on two boards, one of which compiles it. Nothing but the speed may differ."""

import random

import pytest

from tests.virtual.bench import open_bench

pytestmark = pytest.mark.needs("arm-none-eabi-gcc", "cc")

PROGRAM = """
    #define CALLED __attribute__((noipa))
    volatile uint32_t seen, ticks, turns;
    const uint32_t table[4] = {{3, 5, 7, 11}};
    void note(uint32_t value) {{ seen = seen * 31 + value; }}
    void systick(void) {{ ticks++; note(turns + CYCCNT); }}
    void swi0(void) {{ note(SYST_CVR); }}
    CALLED uint32_t micros(void) {{ TIMER0(0x044) = 1; return TIMER0(0x544); }}
    CALLED uint32_t since(uint32_t start) {{
        volatile uint32_t local[3] = {{start}};
        return micros() - local[0];
    }}
    __attribute__((naked)) uint32_t jump(void) {{ ASM("b micros"); }}
    uint32_t (*volatile pointer)(void) = 0;
    int main(void) {{
        pointer = micros; ISER = 1 << SWI0_IRQ; SYST_RVR = 9972; SYST_CSR = 7; CLOCK(8) = 1; RTC1(0) = 1;
        TIMER0(0x540) = 777; TIMER0(0x200) = 1; TIMER0(0) = 1; P0(0x708) = 1;
        WDT(0x504) = 40; WDT(0) = 1;
        for (;; turns++) {{ {} }}
    }}"""
FEED = "WDT(0x600) = 0x6E524635;"
STEPS = [
    "note(CYCCNT);",
    "note(SYST_CVR);",
    "note(SYST_CSR);",
    "note(RTC1(0x504));",
    "note(micros());",
    "note(since(turns));",
    "note(pointer() / (turns % 7));",
    "note(jump());",
    "note(table[turns % 4]);",
    "if (TIMER0(0x140)) TIMER0(0x140) = 0, note(turns);",
    "for (int left = 20; left && !TIMER0(0x140); left--) {}",
    "P0(turns & 8 ? 0x508 : 0x50C) = 4; note(P0(0x510));",
    "P0(0x508) = 4; note(P0(0x510)); P0(0x50C) = 4; note(P0(0x510));",
    "if (turns % 64 == 0) ISPR = 1 << SWI0_IRQ;",
    "TIMER1(0x540) += 1; note(BYTE(0x40009540));",  # the byte makes the block give up after its accesses
    "TIMER1(0x504) = 1; TIMER1(0) = 1; TIMER1(8) = 1; TIMER1(0x044) = 1; note(TIMER1(0x544));",
    "note(REG(0x10001080) + REG(0x10000100));",
    """ASM("tst %0, #1; ite eq; ldreq r3, [%1]; strne %0, [%1, #4]"
        :: "r"(turns), "r"(0x40009548) : "r3", "cc");""",
]
REGISTERS = [*(f"r{number}" for number in range(13)), "sp", "lr", "pc", "xpsr"]


def outcome(body, compiles, seconds=0.01):
    with open_bench("polls") as bench:
        board, target = bench.board, bench.target
        bench.boot(PROGRAM.format(body))
        board.name_functions(bench.program.symbols[name] for name in ("micros", "since", "jump"))
        target.resume()
        bench.clock.sleep(0.004)
        if compiles:
            board.chip.core.engine.accelerator.compile_now()
        bench.clock.sleep(seconds)
        target.halt()
        state = [target.read_core_registers_raw(REGISTERS), bytes(board.chip.memory.ram), board.activity()]
        state += [board.profile(), board.call_paths(), board.stack_use(), target.read32(0x4000_0400)]
        return state, board.chip.core.meter.compiled_cycles / board.activity().active_cycles


def compare(body, **options):
    """Gives the state, and the share of the cycles that were run compiled."""
    (expected, _), (state, share) = (outcome(body, compiles, **options) for compiles in (False, True))
    assert state == expected
    return state, share


@pytest.mark.parametrize("seed", range(6))
def test_a_random_mix_of_polls_gives_what_unicorn_gives(seed):
    """The six seeds share out all the steps."""
    chance = random.Random(seed)
    steps = [*STEPS[seed % 6 :: 6], *chance.sample(STEPS, 2), FEED]
    assert compare(" ".join(chance.sample(steps, len(steps))))[1] > 0.2


def test_a_watchdog_bites_at_the_same_cycle_after_its_last_meal():
    state, share = compare(
        f"if (turns < 30000) {FEED} else note(UART(0x108)); if (REG(0x40000400) & 2) break;"
    )
    assert state[-1] & 2
    assert share > 0.1


@pytest.mark.parametrize(
    "mishap",
    [
        "note(REG(turns < 20000 ? 0x40009540 : 0x60000000));",
        """if (REG(0x20030000) == 20000 && !turns) break;
        REG(0x20030000) = turns; REG(turns < 20000 ? 0x40009540 : 0xE000ED0C) = 0x05FA0004;""",
        "REG(turns < 20000 ? 0x40009540 : 0xE000ED94) = 1; SYNC();",
    ],
    ids=["a bus fault", "a reset", "the MPU"],
)
def test_what_ends_a_poll_comes_at_the_same_instruction(mishap):
    state, share = compare(f"note(CYCCNT); {mishap} {FEED}", seconds=0.02)
    assert state[2].active_cycles < 0.02 * 64e6
    assert share > 0.1
