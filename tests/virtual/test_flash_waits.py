"""From the nRF52840 specification: 2 wait states with the cache off; with it, 0 on a hit and 3 on a miss."""

import pytest

from tests.virtual.bench import open_bench

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")

TURNS = 100
SOURCE = """
    __attribute__((naked, aligned(16))) void loop(int turns, const void *data) {{
        ASM("1: {body}; subs r0, #1; bne.w 1b; bx lr");
    }}
    uint32_t time(int turns) {{ uint32_t start = CYCCNT; loop(turns, {data}); return CYCCNT - start; }}
    int main(void) {{
        NVMC(0x540) = {cache};
        time(2);
        uint32_t few = time(2);
        report(time(2 + {turns}) - few);
        {after};
    }}"""


@pytest.fixture(scope="module")
def waiting():
    with open_bench("waiting") as bench:
        bench.board.chip.core.engine.set_flash_waits(True)
        yield bench


def run(bench, lines, cache, data="vectors", first="nop", after=""):
    """A loop that fills so many lines of 16 bytes."""
    body = f"{first}; .rept {8 * lines - 4}; adds r2, #1; .endr"
    return bench.run_c(SOURCE.format(body=body, data=data, cache=cache, turns=TURNS, after=after))


@pytest.mark.parametrize(
    ("lines", "cache", "waits_a_turn"),
    [(4, 0, 4 * 2), (4, 1, 0), (120, 1, 0), (256, 1, 256 * 3)],
    ids=["no cache", "a small loop", "almost 2 kB fits", "4 kB does not"],
)
def test_each_line_that_is_fetched_from_flash_waits(bench, waiting, lines, cache, waits_a_turn):
    assert run(waiting, lines, cache)[0] - run(bench, lines, cache)[0] == waits_a_turn * TURNS


@pytest.mark.parametrize(("data", "waits_a_turn"), [("vectors", 2), ("(void *)reports", 0)])
def test_data_in_flash_waits_although_the_cache_is_on(bench, waiting, data, waits_a_turn):
    load = {"data": data, "first": "ldr r3, [r1]"}
    assert run(waiting, 1, 1, **load)[0] - run(bench, 1, 1, **load)[0] == waits_a_turn * TURNS


def test_the_cache_counts_its_hits_and_misses(waiting):
    after = "NVMC(0x548) = NVMC(0x54C) = 0; loop(50, 0); report(NVMC(0x548)); report(NVMC(0x54C))"
    _, hits, misses = run(waiting, 10, 0x101, after=after)
    assert 500 <= hits < 510
    assert misses < 5


def test_the_profile_holds_the_waits(waiting):
    before = waiting.board.activity().active_cycles
    run(waiting, 4, 0)
    assert (
        sum(block.cycles for block in waiting.board.profile())
        == waiting.board.activity().active_cycles - before
    )
