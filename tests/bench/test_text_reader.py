import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.bench.text_reader import TextReader
from ppgrig.bench.text_table import TextTable

LINES = {
    "HR: 72": [72],
    "heart rate = 72.5": [72.5],
    "HR - 72": [72],
    "\x1b[32mbpm 61\x1b[0m": [61],
    "[00:03] 88 BPM": [88],
    "HR: -1": [None],
    "-1 bpm": [None],
    "hr=0": [None],
    "threshold 40": [],
}


def rates(*pieces):
    reader = TextReader(TextTable().pattern)
    for piece in pieces:
        reader.take(piece, 0)
    return [reading.bpm for reading in reader.readings]


@pytest.mark.parametrize(("line", "expected"), LINES.items())
def test_the_usual_pattern(line, expected):
    assert rates(f"{line}\r\n".encode()) == expected


@given(st.binary(max_size=40), st.integers(0, 200))
def test_noise_before_the_text_and_where_a_read_ends_change_nothing(noise, cut):
    text = "".join(f"\n{line}\r" for line in LINES).encode()
    expected = [bpm for each in LINES.values() for bpm in each]
    assert rates(noise, text[:cut], text[cut:])[-len(expected) :] == expected
