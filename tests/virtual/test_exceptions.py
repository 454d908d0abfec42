"""Expected values are from the ARMv7-M Architecture Reference Manual."""

import pytest
from pyocd.core.target import Target

from tests.virtual.bench import BFAR, CFSR, HFSR

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

FORCED = 1 << 30


def test_systick_interrupts_a_sleeping_core_on_time(bench):
    before = bench.board.activity()
    source = """
        volatile int ticks;
        void systick(void) { ticks++; }
        int main(void) {
            start_stopwatch();
            SYST_RVR = 63999; SYST_CVR = 0; SYST_CSR = 7;
            while (ticks < 50) ASM("wfi");
            report(stopwatch_us());
        }"""
    assert bench.run_c(source) == [50_000]
    assert bench.board.activity().sleep_s - before.sleep_s == pytest.approx(0.05, rel=0.01)


def test_systick_and_the_watchdog_stand_still_while_the_core_is_halted(bench):
    source = """int main(void) {
        WDT(0x504) = 100; WDT(0) = 1; SYST_RVR = 999; SYST_CSR = 5; report(SYST_CSR);
    }"""
    bench.run_c(source)
    count = bench.target.read32(0xE000_E018)
    bench.clock.sleep(1.2345)
    assert 900 < count == bench.target.read32(0xE000_E018)
    assert bench.target.read32(0x4001_0400) == 1


def test_interrupts_leave_integer_and_float_work_unharmed(bench):
    source = """
        volatile float noise; volatile int ticks;
        void systick(void) { noise = noise * 0.5f + ticks++; }
        uint32_t work(void) {
            float sum = 0; uint32_t mixed = 1;
            for (int i = 0; i < 3000; i++) { sum += i; mixed = mixed & 1 ? mixed * 3 + i : mixed >> 1; }
            report(sum);
            return mixed;
        }
        int main(void) {
            CPACR = 15 << 20; SYNC();
            report(work());
            SYST_RVR = 200; SYST_CSR = 7;
            report(work());
            report(ticks > 100);
        }"""
    quiet_sum, quiet_mixed, busy_sum, busy_mixed, was_interrupted = bench.run_c(source)
    assert quiet_sum == busy_sum == sum(range(3000))
    assert quiet_mixed == busy_mixed
    assert was_interrupted


def test_priorities_and_masks_order_the_handlers(bench):
    source = """
        void swi0(void) { report(10); ISPR = 1 << SWI1_IRQ; SYNC(); report(11); }
        void swi1(void) { report(20); }
        int main(void) {
            IRQ_PRIORITY(SWI0_IRQ) = 0x80; IRQ_PRIORITY(SWI1_IRQ) = 0x5F; report(IRQ_PRIORITY(SWI1_IRQ));
            ISER = 3 << SWI0_IRQ;
            ASM("cpsid i"); ISPR = 3 << SWI0_IRQ; SYNC(); report(1);
            ASM("msr basepri, %0" :: "r"(0x80)); ASM("cpsie i"); SYNC(); report(2);
            ASM("msr basepri, %0" :: "r"(0)); SYNC(); report(3);
        }"""
    assert bench.run_c(source) == [0x40, 1, 20, 2, 10, 20, 11, 3]


def test_an_unprivileged_thread_on_the_process_stack_calls_the_kernel(bench):
    source = """
        void svcall(void) {
            uint32_t *frame = (uint32_t *)SPECIAL(psp);
            report((uint32_t)__builtin_return_address(0)); report(SPECIAL(ipsr)); report(frame[0]);
            frame[0] = 99; ICSR = 1 << 28;
        }
        void pendsv(void) { report(SPECIAL(ipsr)); }
        void thread(void) {
            register uint32_t value __asm__("r0") = 42;
            ASM("svc 0" : "+r"(value) :: "memory");
            report(value); report(SPECIAL(control)); report(SPECIAL(ipsr)); ASM("bkpt");
        }
        int main(void) {
            ASM("msr psp, %0; msr control, %1; isb; b thread" :: "r"(0x20020004), "r"(3));
        }"""
    assert bench.run_c(source) == [0xFFFF_FFFD, 11, 42, 14, 99, 3, 0]
    main_stack, process_stack = bench.target.read_core_registers_raw(["msp", "psp"])
    assert (main_stack >> 12, process_stack >> 12, process_stack % 8) == (0x2003F, 0x2001F, 4)


def test_wfe_and_wfi_wake_without_a_handler(bench):
    source = """
        int main(void) {
            start_stopwatch();
            ASM("sev; wfe"); report(stopwatch_us());
            SCR = 1 << 4; TIMER0(0x540) = 700; TIMER0(0x200) = 1; TIMER0(0x304) = 1 << 16; TIMER0(0x000) = 1;
            ASM("wfe"); report(stopwatch_us());
            ICPR = 1 << TIMER0_IRQ; report(ISPR);
            TIMER0(0x140) = 0; ICPR = 1 << TIMER0_IRQ; report(ISPR);
            ASM("cpsid i"); ISER = 1 << TIMER0_IRQ;
            ASM("wfi"); report(stopwatch_us());
        }"""
    assert bench.run_c(source) == [0, 700, 1 << 8, 0, 1400]


@pytest.mark.parametrize(
    ("setup", "instruction", "cfsr"),
    [
        ("", "udf 0", 1 << 16),
        ("", "vadd.f32 s0, s0, s0", 1 << 19),
        ("CPACR = 15 << 20; SYNC();", ".inst.w 0xEE300B00", 1 << 16),  # vadd.f64
        ("CCR |= 1 << 4;", "udiv r0, r1, r2", 1 << 25),
        ("", "ldr r0, [r1]", 0x8200),
        ("", "str r0, [r1]", 0x8200),
    ],
)
def test_a_fault_stops_at_its_instruction_with_its_cause(bench, setup, instruction, cfsr):
    code = f"ldr r1, =0x30000004; movs r2, #0; movs r3, #1; culprit: {instruction}; movs r3, #2"
    bench.run_c(f'int main(void) {{ {setup} ASM("{code}" ::: "r0", "r1", "r2", "r3"); }}')
    frame = bench.target.read_memory_block32(bench.target.read_core_register("sp"), 8)
    assert (frame[3], frame[6]) == (1, bench.program.symbols["culprit"])
    assert bench.target.read_core_register("ipsr") == 3
    assert (bench.target.read32(CFSR), bench.target.read32(HFSR)) == (cfsr, FORCED)
    assert cfsr != 0x8200 or bench.target.read32(BFAR) == 0x3000_0004


@pytest.mark.parametrize(("target", "cfsr"), [(0x100, 1 << 17), (0x3000_0001, 1 << 8), (0x4000_0001, 1)])
def test_a_wild_jump_faults(bench, target, cfsr):
    bench.run_c(f"int main(void) {{ ((void (*)(void)){target})(); }}")
    assert bench.target.read32(CFSR) == cfsr
    assert bench.target.read32(bench.target.read_core_register("sp") + 24) == target & ~1


def test_an_enabled_fault_handler_can_retry_a_store_inside_an_it_block(bench):
    source = """
        void mend(uint32_t *frame) { report(SPECIAL(ipsr)); report(frame[3]); frame[1] = 0x20010000; }
        __attribute__((naked)) void bus_fault(void) { ASM("mov r0, sp; b mend"); }
        int main(void) {
            SHCSR = 1 << 17;
            register uint32_t count __asm__("r3") = 0;
            ASM("ldr r1, =0x30000000; cmp r3, #0; itte eq; streq r3, [r1]; addeq r3, #1; addne r3, #8"
                : "+r"(count) :: "r1", "cc");
            report(count);
        }"""
    assert bench.run_c(source) == [5, 0, 1]


RUNAWAY = """
    void dig(volatile char *above) { volatile char here[4096]; here[0] = *above; dig(here); here[1] = 0; }
    int main(void) { dig(""); }"""


def test_a_stack_that_leaves_ram_is_a_stacking_fault(bench):
    bench.run_c('#pragma GCC diagnostic ignored "-Winfinite-recursion"' + RUNAWAY)
    assert bench.target.read32(CFSR) & 1 << 12
    assert bench.target.read_core_register("sp") < 0x2000_0000


def test_a_fault_in_the_fault_handler_locks_up(bench):
    bench.boot('void hard_fault(void) { ASM("udf 0"); } int main(void) { ASM("udf 0"); }')
    bench.target.resume()
    assert bench.target.get_state() is Target.State.LOCKUP


def test_the_debugger_can_catch_a_hard_fault(bench):
    bench.boot('void hard_fault(void) { for (;;) {} } int main(void) { ASM("udf 0"); }')
    bench.target.set_vector_catch(Target.VectorCatch.HARD_FAULT)
    bench.run_to_halt()
    bench.target.set_vector_catch(Target.VectorCatch.NONE)
    assert bench.target.read_core_register("pc") == bench.program.symbols["hard_fault"] & ~1
