"""How fast the virtual board runs firmware that never sleeps, against real time.

Each program runs from its reset, so the wait for the C compiler counts. Time is the CPU time of this process.

    python -m benchmarks.polling
"""

import sys
import time

from benchmarks.timing import at_least
from tests.virtual.bench import open_bench

SIGNAL_S = 4.0
_PROGRAM = """
    volatile uint32_t ticks, turns;
    void systick(void) {{ ticks++; }}
    int main(void) {{
        SYST_RVR = 63999; SYST_CSR = 7; CLOCK(8) = 1; RTC1(0) = 1; TIMER0(0x508) = 3; TIMER0(0) = 1;
        for (;;) {{ {} }}
    }}"""
LOOPS = {
    "Waits for a tick count": "uint32_t start = ticks; while (ticks - start < 31) {}",
    "Waits for a UART event": "while (!UART(0x108)) {}",
    "Waits for the RTC's counter": "uint32_t start = RTC1(0x504); while (RTC1(0x504) - start < 1024) {}",
    "Waits for a TIMER's capture": """
        TIMER0(0x044) = 1; uint32_t start = TIMER0(0x544);
        do TIMER0(0x044) = 1; while (TIMER0(0x544) - start < 31250);""",
    "Waits for the cycle counter": "uint32_t start = CYCCNT; while (CYCCNT - start < 64000) {}",
    "Waits for SysTick's count": "while (SYST_CVR > 1000) {} while (SYST_CVR <= 1000) {}",
    "Counts a delay down": 'for (uint32_t left = 64000; left; left--) ASM("nop");',
    "Counts its turns": "turns++;",
    "Waits for an event, with a time-out": "for (uint32_t left = 100000; left && !UART(0x108); left--) {}",
    "Counts its turns, and reads the RTC and a pin": "turns += RTC1(0x504) + P0(0x510);",
    "Counts its turns, and feeds the watchdog": "turns++; WDT(0x600) = 0x6E524635;",
    "Is kept awake by a pending interrupt": 'ASM("cpsid i; wfi");',
}


def times_real_time(body: str) -> float:
    with open_bench("polling") as bench:
        bench.boot(_PROGRAM.format(body))
        bench.target.resume()
        started_s = time.process_time()
        bench.clock.sleep(SIGNAL_S)
        return SIGNAL_S / (time.process_time() - started_s)


def main() -> int:
    print("Times real time, for firmware that:")
    met = [at_least(f"  {name}", times_real_time(body), 1) for name, body in LOOPS.items()]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
