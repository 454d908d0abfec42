import pytest

from ppgrig.bench.timed_pattern import TimedPattern
from ppgrig.errors import InputError


def test_a_pattern_that_would_search_for_hours_is_refused_with_the_line():
    with pytest.raises(InputError, match=r"too slow.*'1111.*plainer"):
        TimedPattern(r"((?:\d|\d\d|1)+)+\s\d").search("1" * 80 + " x")


def test_a_pattern_that_is_slow_on_every_line_is_refused_too():
    pattern = TimedPattern(r"((?:\d|\d\d|1)+)+\s\d")
    with pytest.raises(InputError, match="too slow"):
        list(map(pattern.search, ["1" * 12 + " x"] * 10_000))


def test_a_plain_pattern_lasts_the_night():
    pattern = TimedPattern(r"HR=(?P<bpm>\d+)")
    assert {pattern.search("t=1 HR=72")["bpm"] for _ in range(20_000)} == {"72"}
