"""What terminals and loggers make of the lines that firmware prints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.recordings.readers import find_recordings
from tests.readers.made_up import stamp, text, wrist
from tests.readers.tables import notes, read

SIGNAL = wrist(25, 16)


def zephyr(t_s):
    return f"[00:00:{t_s + 1:06.3f},{round(t_s * 977) % 90:03}]"


# The text before each line, and whether it tells the time.
PREFIXES = {
    "none": (lambda t: "", False),
    "Arduino": (lambda t: f"{stamp(t)} -> ", True),
    "PlatformIO": (lambda t: f"{stamp(t)} > ", True),
    "bare time": (lambda t: f"{stamp(t)} ", True),
    "bracketed time": (lambda t: f"[{stamp(t)}] ", True),
    "bracketed time, no space": (lambda t: f"[{stamp(t)}]", True),
    "Tera Term": (lambda t: f"[{stamp(t, '%Y-%m-%d %H:%M:%S')}] ", True),
    "old Tera Term": (lambda t: f"[{stamp(t, '%a %b %d %H:%M:%S')} 2023] ", True),
    "Tera Term, elapsed": (lambda t: f"[0 00:00:{t:06.3f}] ", True),
    "VS Code": (lambda t: f"{stamp(t).replace('.', ':')} -> ", True),
    "CoolTerm": (lambda t: f"{stamp(t, '%Y-%m-%d %H:%M:%S')}\t", True),
    "ISO time": (lambda t: f"{stamp(t, '%Y-%m-%dT%H:%M:%S')}Z ", True),
    "Python logging": (lambda t: f"{stamp(t, '%Y-%m-%d %H:%M:%S').replace('.', ',')} - INFO - ", True),
    "Android": (lambda t: f"{stamp(t, '%m-%d %H:%M:%S')}  4211  4260 D Sensor  : ", True),
    "uptime": (lambda t: f"[{t + 3:12.6f}] ", True),
    "milliseconds": (lambda t: f"[{round(t * 1000) + 120}] ", True),
    "RTT Viewer": (lambda t: "00> ", False),
    "RTT with nRF5 log": (lambda t: "00> <info> app: ", False),
    "Zephyr": (lambda t: f"{zephyr(t)} <inf> main: ", True),
    "Zephyr in colour": (lambda t: f"{zephyr(t)} \x1b[0m<dbg> max30101: fetch: ", True),
    "Zephyr over RTT": (lambda t: f"00> {zephyr(t)} <inf> hrs: ", True),
    "Zephyr shell": (lambda t: f"\x1b[1;32muart:~$ \x1b[m\x1b[8D\x1b[J{zephyr(t)} <inf> app: ", True),
    "defmt": (lambda t: f"{t + 0.5:.6f} INFO  ", True),
    "ESP-IDF": (lambda t: f"\x1b[0;32mI ({round(t * 1000) + 310}) main: ", True),
}
# The values of a line, the PPG's column if it must be named, and whether there is acceleration.
BODIES = {
    "one value": ("{p}", None, False),
    "two values": ("{q},{p}", "2", False),
    "key=value": ("IR={p} RED={q}", "ir", False),
    "key: value": ("red: {q}, green: {p}", None, False),
    "plotter": ("ppg:{p},ax:{x},ay:{y},az:{z}", None, True),
    "SparkFun": (" R[{q}] IR[{q}] G[{p}]", "G", False),
    "words": ("PPG {p} acc {x} {y} {z}", None, True),
    "JSON": ('{{"ppg": {p}, "acc": [{x}, {y}, {z}]}}', None, True),
    "units": ("ppg = {p} counts, x = {x} g, y = {y} g, z = {z} g", None, True),
    "with its own result": ("ppg={p}, BPM=65.20, Avg BPM=64", None, False),
    "hexadecimal": ("ppg=0x{p:06X}", None, False),
}
BANNERS = [
    "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2023.11.14 22:13:19 =~=~=~=~=~=~=~=~=~=~=~=",
    "*** Booting Zephyr OS build v3.5.0-12-g1a2b3c ***",
    "MAX30102 found at 0x57, rev 3",
]


def log_lines(prefix="none", body="key=value"):
    before, form = PREFIXES[prefix][0], BODIES[body][0]
    return [before(t) + form.format(p=p, q=p // 30, x=x, y=y, z=z) for t, p, x, y, z in SIGNAL.rows()]


def read_log(folder, content, prefix="none", body="key=value", name="capture.log"):
    rate_hz = None if PREFIXES[prefix][1] else 25
    return read(folder, content, name, rate_hz=rate_hz, ppg_column=BODIES[body][1])


def assert_whole(recording, body):
    assert (recording.rate_hz, recording.reference_bpm) == (25, None)
    np.testing.assert_array_equal(recording.ppg, [SIGNAL.ppg])
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g if BODIES[body][2] else None)


# Each prefix meets the two hardest kinds of values, and two more in turn.
PAIRS = [
    (prefix, body)
    for index, prefix in enumerate(PREFIXES)
    for body in [*list(BODIES)[:2], *list(BODIES)[2 + index % 5 :: 5]]
]


@pytest.mark.parametrize(("prefix", "body"), PAIRS)
def test_values_after_a_prefix_among_messages(tmp_path, prefix, body):
    lines = log_lines(prefix, body)
    for row, message in ((300, "Connected"), (200, "battery 87 %"), (100, "Advertising on 3 channels")):
        lines.insert(row, PREFIXES[prefix][0](row / 25) + message)
    assert_whole(read_log(tmp_path, text(BANNERS[1:], lines), prefix, body), body)


@pytest.mark.parametrize("name", ["putty.log", "putty.txt", "putty.csv"])
@pytest.mark.parametrize("body", ["one value", "two values", "key=value"])
def test_putty(tmp_path, body, name):
    assert_whole(read_log(tmp_path, text(BANNERS, log_lines(body=body)), body=body, name=name), body)


@pytest.mark.parametrize("body", ["one value", "two values", "key=value", "key: value", "plotter"])
@pytest.mark.parametrize("prefix", ["none", "Arduino", "Zephyr"])
def test_lines_cut_at_any_place_give_no_false_sample(tmp_path, prefix, body):
    lines = log_lines(prefix, body)
    for cut in range(1, len(lines[0]), 1 + len(lines[0]) // 12):
        content = text(lines[0][cut:], lines[1:-1]) + lines[-1][:cut]
        ppg = read_log(tmp_path, content, prefix, body).ppg[0].tolist()
        whole = SIGNAL.ppg.tolist()
        assert ppg in (whole, whole[1:], whole[:-1], whole[1:-1]), content[:60]


@pytest.mark.parametrize(
    "damage", [lambda line: line[:5], lambda line: line + line, lambda line: "IR=9\xff\xfe"]
)
def test_a_damaged_line_keeps_its_place(tmp_path, damage):
    lines = log_lines()
    lines[50] = damage(lines[50])
    recording = read_log(tmp_path, text(lines))
    np.testing.assert_array_equal(np.delete(recording.ppg[0], 50), np.delete(SIGNAL.ppg, 50))
    assert recording.ppg[0, 50] == (SIGNAL.ppg[49] + SIGNAL.ppg[51]) / 2
    assert "line 51" in notes(recording)


@pytest.mark.parametrize("prefix", ["none", "Arduino", "Zephyr"])
@pytest.mark.parametrize(
    "forms",
    [("PPG: {p}", "ACC: {x}, {y}, {z}"), ("PPG,{p}", "ACC,{x},{y},{z}"), ("ir={p}", "ax={x} ay={y} az={z}")],
)
def test_sensors_that_take_turns(tmp_path, prefix, forms):
    lines = [
        PREFIXES[prefix][0](t) + form.format(p=p, x=x, y=y, z=z)
        for t, p, x, y, z in SIGNAL.rows()
        for form in forms
    ]
    assert_whole(read_log(tmp_path, text(lines), prefix, "plotter"), "plotter")


@pytest.mark.parametrize("prefix", ["none", "Arduino", "RTT Viewer"])
def test_a_header_that_firmware_prints_once_names_the_values(tmp_path, prefix):
    before = PREFIXES[prefix][0]
    rows = (f"{before(t)}{round(t * 1000)},{p},{x},{y},{z}" for t, p, x, y, z in SIGNAL.rows())
    content = text(BANNERS, before(0) + "millis,ppg,ax,ay,az", rows)
    assert_whole(read(tmp_path, content, "capture.txt"), "plotter")


def test_the_boards_own_clock_is_preferred_to_the_terminals(tmp_path):
    rows = (f"{stamp(t // 0.5 * 0.5)} -> t={round(t * 1000) + 70} ppg={p}" for t, p, *_ in SIGNAL.rows())
    assert_whole(read(tmp_path, text(rows), "capture.txt"), "one value")


@pytest.mark.parametrize("form", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S"])
def test_a_log_runs_past_midnight(tmp_path, form):
    rows = (f"[{stamp(t + 6392, form)}] {p}" for t, p, *_ in SIGNAL.rows())
    assert_whole(read(tmp_path, text(rows), "capture.txt"), "one value")


def test_stamps_of_whole_seconds(tmp_path):
    rows = (f"[{stamp(t + 0.5, digits=0)}] {p}" for t, p, *_ in SIGNAL.rows())
    assert_whole(read(tmp_path, text(rows), "capture.txt"), "one value")


def test_a_banner_may_state_the_rate(tmp_path):
    content = text("Baud rate: 115200", "IMU rate: 104 Hz", "Sample rate: 25 Hz", log_lines(body="plotter"))
    assert_whole(read(tmp_path, content, "capture.log"), "plotter")


def test_a_log_of_results_is_no_recording(tmp_path):
    lines = [f"{stamp(t)} -> BPM: {70 + t % 5}" for t in range(300)]
    with pytest.raises(InputError, match="heart rates in bpm"):
        read(tmp_path, text(lines), "capture.log")
    assert find_recordings(tmp_path) == []


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 399), st.text(max_size=30)), max_size=6))
def test_noise_on_the_line_never_changes_a_sample(tmp_path_factory, noise):
    lines = log_lines("Arduino")
    for row, junk in noise:
        lines.insert(row, junk)
    assert_whole(read_log(tmp_path_factory.mktemp("noise"), text(lines), "Arduino"), "key=value")


def lines_of(form):
    return [
        form.format(n=n, slot=n % 8, p=p, q=p * 3, x=x, y=y, z=z)
        for n, (_, p, x, y, z) in enumerate(SIGNAL.rows())
    ]


def every(step, extra, lines):
    return [f"{line}\n{extra}" if n % step == 9 else line for n, line in enumerate(lines)]


CAPTURES = {
    "numbered keys": lines_of("ppg[0]={p} ppg[1]={q}"),
    "a place in the FIFO": lines_of("ppg[{slot}] = {p}"),
    "a line for each channel": lines_of("PPG 1: {p}\nPPG 2: {q}"),
    "PulseSensor": every(21, "B72\nQ833", lines_of("S{p}")),
    "fewer keys at first": lines_of("ir={p}")[:30] + lines_of("ir={p}, HR=72, HRvalid=1")[30:],
    "a setting with the same key": every(50, "leds: ppg=31, on=1", lines_of("ppg={p}")),
    "a result with no key": every(25, "72.5", lines_of("{p}")),
    "hexadecimal in messages": every(2, "got packet 3fa1", lines_of("ppg={p}")),
    "a boot loader": ["load:0x3fff0018,len:4"] * 4 + lines_of("ppg={p}"),
    "a magnetometer": lines_of("Mag: X={x} Y={y} Z={z} PPG: {p}"),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_captures(tmp_path, name):
    recording = read(tmp_path, text(CAPTURES[name]), "capture.log", rate_hz=25)
    np.testing.assert_array_equal(recording.ppg[0], SIGNAL.ppg)
    assert recording.accel_g is None is recording.reference_bpm


def test_a_line_for_each_axis(tmp_path):
    recording = read(tmp_path, text(lines_of(">ppg:{p}\n>ax:{x}\n>ay:{y}\n>az:{z}")), "a.log", rate_hz=25)
    assert_whole(recording, "plotter")


def test_lone_values_that_ran_together_or_were_cut_are_missing_samples(tmp_path):
    lines = lines_of("{p}")
    lines[100:102], lines[200] = [lines[100] + lines[101]], lines[200][2:]
    recording = read(tmp_path, text(lines), "a.log", rate_hz=25)
    np.testing.assert_allclose(recording.ppg[0], SIGNAL.ppg, atol=60)


@pytest.mark.parametrize("form", ["{p:X}", "ppg={p:04x}"])
def test_bare_hexadecimal_is_refused(tmp_path, form):
    with pytest.raises(InputError, match="hexadecimal"):
        read(tmp_path, text(lines_of(form)), "a.log", rate_hz=25)


def test_a_rate_before_averaging_is_not_the_logs(tmp_path):
    content = text("config: sampleRate=100 sampleAverage=4", lines_of("ppg={p}"))
    with pytest.raises(InputError, match="--rate HZ"):
        read(tmp_path, content, "a.log")
    assert read(tmp_path, content, "a.log", rate_hz=25).rate_hz == 25
