"""Stacks, threads and call paths. Expected depths and cycles are counted from the assembly."""

import pytest

from tests.virtual.bench import STACK_TOP

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

NAKED = '__attribute__((naked, used)) void {}(void) {{ ASM("{}"); }}\n'
SPIN = "1: subs r0, #1; bne 1b"  # three cycles a turn


def functions(**bodies):
    return "".join(NAKED.format(name, body) for name, body in bodies.items())


def named(bench, addresses):
    names = {address & ~1: name for name, address in bench.program.symbols.items() if address & 1}
    return tuple(names.get(address, address) for address in addresses)


@pytest.mark.parametrize(
    ("body", "depth_bytes"),
    [
        ("push {r4, lr}; sub sp, #102400; add sp, #102400; pop {r4, pc}", 102_408),
        ("mov r1, sp; movw r0, #5000; sub sp, sp, r0; mov sp, r1; bx lr", 5000),
        ("cmp r0, r0; it ne; subne sp, #400; it eq; subeq sp, #40; add sp, #40; bx lr", 40),
        ("str r0, [sp, #-24]!; strd r0, r1, [sp, #-8]!; add sp, #32; bx lr", 32),
    ],
)
def test_a_frame_counts_whole_although_it_is_never_written(bench, body, depth_bytes):
    bench.run_c(functions(deep=body) + "int main(void) { deep(); report(0); }")
    stack = bench.board.stack_use().main
    assert named(bench, [frame.function for frame in stack.deepest_path]) == ("reset_handler", "main", "deep")
    assert stack.deepest_path[-1].bytes == depth_bytes
    assert sum(frame.bytes for frame in stack.deepest_path) == STACK_TOP - stack.lowest_sp


def test_a_handler_adds_its_frames_to_what_it_interrupts(bench):
    source = functions(
        deep="sub sp, #400; svc 0; add sp, #400; bx lr", svcall="sub sp, #80; add sp, #80; bx lr"
    )
    bench.run_c(source + "int main(void) { deep(); report(0); }")
    assert [frame.bytes for frame in bench.board.stack_use().main.deepest_path[-2:]] == [400, 32 + 80]


def test_a_function_is_charged_apart_for_each_path_to_it(bench):
    source = functions(
        spin=f"{SPIN}; bx lr",
        short_way="push {lr}; movs r0, #100; bl spin; pop {pc}",
        long_way="push {lr}; movw r0, #9000; bl spin; pop {pc}",
        jumper="movw r0, #500; b spin",
        svcall="push {lr}; bl short_way; pop {pc}",
    )
    bench.boot(source + 'int main(void) { short_way(); long_way(); short_way(); jumper(); ASM("svc 0"); }')
    bench.board.name_functions([bench.program.symbols["spin"]])
    cycles = bench.run_to_halt()
    bench.board.name_functions([])
    paths = {named(bench, path.functions): path for path in bench.board.call_paths()}
    assert sum(path.cycles for path in paths.values()) == cycles
    spins = {names[-3:-1]: (path.calls, path.cycles) for names, path in paths.items() if names[-1] == "spin"}
    assert spins == {
        ("main", "short_way"): (2, pytest.approx(600, abs=4)),
        ("main", "long_way"): (1, pytest.approx(27_000, abs=2)),
        ("reset_handler", "main"): (1, pytest.approx(1500, abs=2)),
        ("svcall", "short_way"): (1, pytest.approx(300, abs=2)),
    }


def test_paths_survive_deep_recursion_longjmp_and_skipped_waiting(bench):
    source = """
        #include <setjmp.h>
        jmp_buf out; volatile int ticks;
        void systick(void) { ticks++; }
        __attribute__((noinline)) void dive(int depth) { if (depth) dive(depth - 1); ticks = 0; }
        __attribute__((noinline)) void leave(void) { longjmp(out, 1); }
        __attribute__((noinline)) int now(void) { return ticks; }
        __attribute__((noinline)) void wait(void) { SYST_RVR = 99999; SYST_CSR = 7; while (now() < 10) {} }
        int main(void) { dive(1000); if (!setjmp(out)) leave(); wait(); }"""
    bench.boot(source)
    cycles = bench.run_to_halt()
    paths = {named(bench, path.functions): path.cycles for path in bench.board.call_paths()}
    assert sum(paths.values()) == cycles
    waiting = ("reset_handler", "main", "wait")
    assert paths[waiting] + paths[*waiting, "now"] == pytest.approx(1_000_000, abs=500)


THREADS = (
    '#include "threads.h"\nvoid switched_to(int thread) {}\n'
    + functions(
        work=f"sub sp, #200; movw r0, #1000; {SPIN}; add sp, #200; bx lr",
        other_work=f"sub sp, #1000; movw r0, #7000; {SPIN}; add sp, #1000; bx lr",
    )
    + """
    __attribute__((noinline)) void timed(void) { work(); YIELD(); work(); }
    void first(void) { for (int i = 0; i < 5; i++) timed(); ASM("bkpt"); }
    void second(void) { for (;;) { other_work(); ASM("sev; wfe; wfe"); YIELD(); } }
    void systick(void) {}
    int main(void) { SYST_RVR = 63999; SYST_CSR = 7; start_threads(first, second); }"""
)


@pytest.mark.parametrize("knows_kernel", [True, False])
def test_each_thread_has_its_own_cycles_and_stack(bench, knows_kernel):
    bench.boot(THREADS)
    symbols, before = bench.program.symbols, bench.board.activity()
    bench.board.follow_threads(symbols["current"] if knows_kernel else 0)
    cycles = bench.run_to_halt()
    start_up, first, second = bench.board.threads()
    if knows_kernel:
        assert (first.id, second.id) == (symbols["threads"], symbols["threads"] + 4)
    assert (first.cycles, second.cycles) == pytest.approx((30_000, 105_000), abs=400)
    in_handlers = bench.board.activity().handler_cycles - before.handler_cycles
    assert start_up.cycles + first.cycles + second.cycles + in_handlers == cycles
    tops = symbols["stacks"] + 2048, symbols["stacks"] + 4096
    assert 200 <= tops[0] - first.stack.lowest_sp < 200 + 64
    assert 1000 <= tops[1] - second.stack.lowest_sp < 1000 + 64


def test_a_timed_function_is_not_charged_while_it_is_blocked(bench):
    bench.boot(THREADS)
    (time,) = bench.board.time_functions([bench.program.symbols["timed"]]).values()
    bench.run_to_halt()
    assert (time.calls, time.peak_cycles) == (5, pytest.approx(6000, abs=60))


@pytest.mark.parametrize("trigger", ["ICSR = 1 << 26", "SYST_RVR = 999; SYST_CVR = 0; SYST_CSR = 7"])
def test_a_handler_that_timed_code_leaves_for_later_is_counted_apart(bench, trigger):
    source = (
        functions(work=f"movw r0, #10000; {SPIN}; bx lr")
        + f"""
        void systick(void) {{ SYST_CSR = 0; work(); }}
        __attribute__((noinline)) void timed(void) {{ {trigger}; }}
        int main(void) {{ ASM("cpsid i"); timed(); ASM("wfi; cpsie i; isb"); ICSR = 1 << 26; SYNC(); }}"""
    )
    bench.boot(source)
    bench.board.time_functions([bench.program.symbols["timed"]])
    before = bench.board.activity()
    bench.run_to_halt()
    after = bench.board.activity()
    assert after.deferred_cycles - before.deferred_cycles == pytest.approx(30_000, abs=60)
    assert after.handler_cycles - before.handler_cycles == pytest.approx(60_000, abs=120)
