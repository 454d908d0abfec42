"""Expected values are from the ARMv7-M Architecture Reference Manual, B3.5."""

import pytest

from tests.virtual.bench import CFSR, HFSR

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

IACCVIOL, DACCVIOL, MSTKERR, MMARVALID, FORCED = 1, 2, 1 << 4, 1 << 7, 1 << 30
AREA, MMFAR = 0x2001_0000, 0xE000_ED34
HELPERS = """
    #define AREA 0x20010000
    #define MPU_CTRL REG(0xE000ED94)
    enum { NONE, PRIVILEGED, USER_READS, FULL, PRIVILEGED_READS = 5, READ_ONLY, XN = 16 };
    void region(int number, uint32_t base, int size_bits, int access, int disabled) {
        REG(0xE000ED9C) = base | 16 | number;
        REG(0xE000EDA0) = access << 24 | disabled << 8 | (size_bits - 1) << 1 | 1;
        SYNC();
    }
    void refused(void);
    __attribute__((aligned(256))) void (*table[64])(void);
    void enable(int control) {
        memcpy(table, vectors, sizeof table);
        table[4] = refused;
        REG(0xE000ED08) = (uint32_t)table; SHCSR = 1 << 16; MPU_CTRL = control; SYNC();
    }
    """
# The handler steps over the access, which is always a 32-bit instruction.
PROBES = """
    volatile uint32_t faults;
    __attribute__((used)) void step_over(uint32_t *frame) { frame[6] += 4; faults++; }
    __attribute__((naked)) void refused(void) { ASM("mov r0, sp; b step_over"); }
    uint32_t rights(uint32_t address) {
        uint32_t word = 0, before = faults;
        ASM("ldr.w %0, [%1]" : "+r"(word) : "r"(address) : "memory");
        uint32_t reads = faults == before;
        before = faults;
        ASM("str.w %0, [%1]" :: "r"(word), "r"(address) : "memory");
        return reads | (faults == before) << 1;
    }
    void drop_privilege(void) { ASM("msr control, %0; isb" :: "r"(1)); }
    """
NO, READS, BOTH = 0, 1, 3
HALTS = 'void refused(void) { ASM("bkpt"); }\n'


def run(bench, body, handlers=PROBES):
    return bench.run_c(f"{HELPERS}{handlers} int main(void) {{ {body}; }}")


def test_each_access_permission_holds_for_both_privileges(bench):
    body = """
        static const int codes[] = {0, 1, 2, 3, 5, 6, 7};
        region(0, 0, 32, FULL, 0);
        for (int i = 0; i < 7; i++) region(i + 1, AREA + 32 * i, 5, codes[i], 0);
        enable(1);
        for (int i = 0; i < 7; i++) report(rights(AREA + 32 * i));
        drop_privilege();
        for (int i = 0; i < 7; i++) report(rights(AREA + 32 * i))"""
    privileged, unprivileged = (
        [NO, BOTH, BOTH, BOTH, READS, READS, READS],
        [NO, NO, READS, BOTH, NO, READS, READS],
    )
    assert run(bench, body) == privileged + unprivileged


def test_a_region_ends_at_its_last_byte_and_a_higher_number_wins(bench):
    body = """
        REG(AREA) = 1;
        region(1, AREA, 12, READ_ONLY, 1 << 2); region(2, AREA + 64, 5, NONE, 0); region(0, AREA, 8, NONE, 0);
        enable(5);
        static const int offsets[] = {-4, 0, 60, 62, 64, 92, 96, 1020, 1024, 1532, 1536, 4092, 4096};
        for (int i = 0; i < 13; i++) report(rights(AREA + offsets[i]));
        MPU_CTRL = 0; SYNC(); report(rights(AREA + 64))"""
    around_the_hole, around_the_subregion = [READS, NO, NO, NO, READS], [READS, BOTH, BOTH, READS]
    assert run(bench, body) == [BOTH, READS, *around_the_hole, *around_the_subregion, READS, BOTH, BOTH]


def test_without_the_background_region_all_else_is_refused(bench):
    body = """
        region(0, 0, 20, READ_ONLY, 0); region(1, 0x20000000, 18, FULL, 1 << 2); enable(1);
        report(rights(AREA)); report(rights(0x40008540)); report(rights(0xE000E014))"""
    assert run(bench, body) == [NO, NO, BOTH]


def test_a_refused_store_changes_nothing_and_names_its_address(bench):
    body = """
        REG(AREA + 8) = 7; region(0, AREA, 5, READ_ONLY, 0); enable(5);
        ASM("cmp r0, r0; itt eq; streq %0, [%1]; streq %0, [%1, #64]" :: "r"(9), "r"(AREA + 8))"""
    bench.target.write32(AREA + 72, 0)
    run(bench, body, handlers=HALTS)
    target = bench.target
    assert [target.read32(at) for at in (CFSR, MMFAR)] == [DACCVIOL | MMARVALID, AREA + 8]
    assert [target.read32(AREA + 8), target.read32(AREA + 72)] == [7, 0]
    assert target.read_core_register("ipsr") == 4


def test_code_that_has_run_stops_running_once_it_is_execute_never(bench):
    body = """
        REG(AREA) = 0x47704770; SYNC(); enable(5);
        for (int i = 0; i < 3; i++) {
            if (i == 2) region(0, AREA, 5, FULL | XN, 0);
            ((void (*)(void))(AREA | 1))(); report(i);
        }"""
    assert run(bench, body, handlers=HALTS) == [0, 1]
    assert bench.target.read32(CFSR) == IACCVIOL


@pytest.mark.parametrize(("control", "reports"), [(5, [1]), (7, [])])
def test_a_hard_fault_handler_is_free_of_the_mpu_unless_hfnmiena_is_set(bench, control, reports):
    handler = 'void hard_fault(void) { REG(AREA) = 1; report(1); ASM("bkpt"); }'
    body = f"region(0, AREA, 5, NONE, 0); MPU_CTRL = {control}; SYNC(); REG(AREA) = 2;"
    bench.boot(f"{HELPERS}{HALTS}{handler} int main(void) {{ {body} }}")
    bench.target.resume()
    bench.clock.sleep(0.01)
    assert (bench.reports(), bench.target.read32(HFSR)) == (reports, FORCED)


@pytest.mark.parametrize(("depth", "overflows"), [(10, False), (100, True)])
def test_a_guard_that_moves_at_each_switch_catches_a_threads_overflow(bench, depth, overflows):
    kernel = f"""
        #include "threads.h"
        void switched_to(int thread) {{ region(7, (uint32_t)stacks[thread], 6, READ_ONLY, 0); }}
        int dive(int left) {{ volatile int word[4] = {{left}}; return left ? dive(left - 1) + *word : 0; }}
        void first(void) {{ for (;;) {{ stacks[1][0]++; YIELD(); }} }}
        void second(void) {{ for (int i = 0; i < 2000; i++) YIELD(); report(dive({depth})); ASM("bkpt"); }}
        """
    reports = run(bench, "enable(5); start_threads(first, second)", HALTS + kernel)
    assert bench.target.read32(bench.program.symbols["stacks"] + 2048) == 2001
    assert reports == ([] if overflows else [55])
    assert bench.target.read32(CFSR) & (DACCVIOL | MSTKERR) == overflows * (DACCVIOL | MSTKERR)


def test_the_mpu_costs_no_cycles(bench):
    body = """
        region(0, AREA, 5, NONE, 0);
        for (int control = 0; control < 6; control += 5) {
            enable(control);
            uint32_t start = CYCCNT;
            for (int i = 0; i < 3000; i++) REG(AREA + 64 + i % 16 * 4) += i;
            report(CYCCNT - start);
        }"""
    without, guarded = run(bench, body, handlers=HALTS)
    assert without == guarded > 3000
