"""Each loop runs twice. The second time it counts its turns, so the board has to run every one of them."""

import pytest

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

SOURCE = """
    volatile uint32_t ticks, turns, step;
    void systick(void) {{ ticks++; }}
    __attribute__((noinline)) uint32_t now(void) {{ turns += step; return ticks; }}
    int main(void) {{ SYST_RVR = 9972; SYST_CSR = 7; {body}; SYST_CSR = 0; }}"""
LOOPS = {
    "a call": "while (now() < 6) {}",
    "a divide and an IT block": "volatile int x = 0; while (now() * 99 / (x + 7) < 80) if (x < 3) x++",
    "an event": "TIMER0(0x540) = 900; TIMER0(0) = 1; while (!TIMER0(0x140)) now()",
    "the RTC's counter": "CLOCK(8) = 1; RTC1(0) = 1; while (RTC1(0x504) < 15) now()",
    "a watchdog and a pin": """
        WDT(0x504) = 2; WDT(0) = 1;
        while (now() < 6) { WDT(0x600) = 0x6E524635; P0(0x508) = 4; P0(0x50C) = 4; }
        report(REG(0x40000400) & 2)""",
    "a task that counts": """
        TIMER0(0x504) = 1; TIMER0(0) = 1;
        while (now() < 3) TIMER0(8) = 1;
        TIMER0(0x040) = 1; report(TIMER0(0x540))""",
    "a float that grows": """
        CPACR = 15 << 20; SYNC(); ASM("vmov.f32 s20, #1.0; vmov.f32 s21, #1.0");
        while (now() < 3) ASM("vadd.f32 s20, s20, s21");
        uint32_t sum; ASM("vmov %0, s20" : "=r"(sum)); report(sum)""",
}


def outcome(bench, body, step):
    """The probe sets `step`, so both runs are of the same code."""
    bench.boot(SOURCE.format(body='ASM("bkpt");' + body))
    bench.run_to_halt()
    bench.target.write32(bench.program.symbols["step"], step)
    bench.target.write_core_register("pc", bench.target.read_core_register("pc") + 2)
    bench.clock.sleep(1 - bench.clock.monotonic() % 1)  # to the same phase of the slow clock
    before = bench.board.activity().instructions
    cycles = bench.run_to_halt()
    return cycles, bench.board.activity().instructions - before, bench.board.profile(), bench.reports()


@pytest.mark.parametrize("body", LOOPS.values(), ids=LOOPS)
def test_skipped_turns_leave_every_count_as_run_ones_do(bench, body):
    assert outcome(bench, body, step=0) == outcome(bench, body, step=1)


def test_a_minute_of_polling_takes_few_bus_accesses(bench):
    reads = []
    bench.boot("""
        __attribute__((noinline)) int has_byte(void) { return UART(0x108); }
        int main(void) { while (!has_byte()) P0(0x508) = 4; }""")
    bench.board.chip.uart.readers[0x108] = lambda: reads.append(0) or 0
    bench.target.resume()
    before = bench.board.activity().active_cycles
    bench.clock.sleep(60)
    del bench.board.chip.uart.readers[0x108]
    assert bench.board.activity().active_cycles - before == pytest.approx(60 * 64e6, abs=100)
    assert len(reads) < 100_000
