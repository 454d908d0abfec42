import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.bench.text_reader import TextReader
from ppgrig.bench.text_table import TextTable

LINES = {
    "HR: 72": [72],
    "heart rate = 72.5": [72.5],
    "Heart rate (bpm): 72": [72],
    "HR - 72": [72],
    "HR =  74": [74],
    "HR:\t\t  74": [74],
    "\x1b[32mbpm 61\x1b[0m": [61],
    "[00:03] 88 BPM": [88],
    "SpO2: 97 BPM: 73.5": [73.5],
    "t=58 bpm=73.5": [73.5],
    "t=58 bpm 73.5": [73.5],
    "72 bpm, 98 %": [72],
    "72 bpm 98%": [72],
    '{"spo2":97,"hr_bpm":73}': [73],
    "max HR: 180, HR: 72": [72],
    "IR=9000, Avg BPM=70, BPM=72.3": [72.3],
    "up 3 hr 20 min, HR: 72": [72],
    "<inf> hr: 32 samples, bpm=72": [72],
    "<inf> hr: 72": [72],
    "72 bpm 97 SpO2": [72],
    "bpm 72 spo2 97": [72],
    "resp 16 bpm, pulse 72 bpm": [72],
    "up 1 hr 20 min, 72 bpm": [72],
    "raw bpm: 144 filtered bpm: 72": [72],
    "HR1: 72": [72],
    "HR72": [72],
    "HR: 12HR: 120": [],
    "HR: 12[00:00:05.000,000] <inf> app: HR: 120": [120],
    "HR: 7.25e1": [72.5],
    "HR: -1": [None],
    "HR: --": [None],
    "HR: nan": [None],
    "-1 bpm": [None],
    "hr=0": [None],
    "threshold 40": [],
    "alarm above 180 bpm": [],
    "HR 1.2.3": [],
}


def reader_after(*lines, pattern=None):
    """One line a second."""
    reader = TextReader(TextTable(pattern=pattern).pattern)
    for t_s, line in enumerate(lines):
        reader.take(line.encode("latin-1") + b"\r\n", t_s)
    return reader


def rates(reader):
    return [reading.bpm for reading in reader.readings]


@pytest.mark.parametrize(("line", "expected"), LINES.items())
def test_the_usual_forms(line, expected):
    assert rates(reader_after(line, line)) == 2 * expected


@pytest.mark.parametrize(
    "banner",
    [
        ["HR 1.2 demo", "alarm above 180 bpm"],
        ["HR: 2.1 demo", "metronome at 100 bpm", "metronome at 120 bpm"],
        ["config HR=100", "config HR=100"],
    ],
)
@pytest.mark.parametrize("line", ["HR: 73.5", "73.5 bpm"])
def test_lines_at_boot_are_no_readings(banner, line):
    reader = reader_after(*banner, *[line] * 10)
    assert (rates(reader), reader.readings[0].t_s) == ([73.5] * 10, len(banner))
    assert f"Read 73.5 from the line '{line}'" in reader.notes()[0]


def test_a_banner_alone_is_no_reading_but_a_lone_rate_is():
    assert rates(reader_after("HR 1.2 demo")) == []
    assert rates(reader_after("HR 1.2 demo", "HR: 72")) == [72]


@pytest.mark.parametrize("pattern", [None, r"HR: ([\d.]+)"])
def test_a_long_line_is_read_whole_or_not_at_all(pattern):
    assert rates(reader_after("1" * 994 + " HR: 73.5", pattern=pattern)) == [73.5]
    reader = reader_after(pattern=pattern)
    for piece in (b"HR: 60 ", b"1 " * 8190, b"1 " * 8190, b"HR: 73.5", b"\nHR: 74\n"):
        reader.take(piece, 0)
    assert rates(reader) == [74]
    assert any("over 16,384 bytes" in note for note in reader.notes())


@pytest.mark.parametrize(
    "line",
    [
        "\x1b[1;32muart:~$ \x1b[m\x1b[8D\x1b[JHR: \x1b[1m72\x1b[0m",
        "\x1b[1;32mwatch> \x1b[m\x1b[7D\x1b[JHR: 72",
        "\x1b[1;32mrtt:~$ \x1b[mHR: 72",
        "\xff0\x00HR: 72\x1b[K",
        "\x1b[2J\x1b[HHR: 72\x1b[H",
    ],
)
def test_a_pattern_sees_neither_colours_nor_the_prompt(line):
    assert rates(reader_after(line, pattern=r"^HR: (\d+)$")) == [72]


def logged(*stamps_and_arrivals_s):
    reader = TextReader(None)
    for stamp_s, arrival_s in stamps_and_arrivals_s:
        reader.take(f"[00:00:{stamp_s:06.3f},000] <inf> app: HR: 72\r\n".encode(), arrival_s)
    return [reading.t_s for reading in reader.readings]


def test_a_deferred_log_is_timed_by_its_stamps_as_far_as_they_can_be_trusted():
    assert logged((1, 3.5), (2, 3.5), (3, 3.5), (4, 6.5)) == [1, 2, 3, 4]
    assert logged((1, 7), (2, 8)) == [5.9, 6.9]  # a clock that started late
    assert logged((31, 1), (32, 2)) == [1, 2]  # one that was set
    assert logged((1, 2), (2, 20), (3, 40)) == [2, 20, 40]  # one that stops in sleep


def test_dropped_messages_are_counted():
    assert "dropped 12 messages" in reader_after(*["--- 6 messages dropped ---"] * 2).notes()[-1]


@given(st.binary(max_size=40), st.integers(0, 90))
def test_noise_before_the_text_and_where_a_read_ends_change_nothing(noise, cut):
    text = b"".join(b"\n\x1b[32mHR: %d\x1b[0m\r" % bpm for bpm in range(70, 75))
    reader = TextReader(None)
    for piece in (noise, text[:cut], text[cut:]):
        reader.take(piece, 0)
    assert rates(reader)[-5:] == list(range(70, 75))
