from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgdrivers import BH1790GLC, LSM6DSL, CombinedStream, NackError, RecordingBus, ReplayBus, ReplayError
from tests.sensors.bench import Sensors

HEADER = '{"ppgdrivers_traffic": 1, "max_read_bytes": 32}\n'
IDENTIFY = (
    '{"t_s": 0.1, "address": 91, "write": "0f", "count": 1, "read": "e0"}\n'
    '{"t_s": 0.2, "address": 91, "write": "10", "count": 1, "read": "0d"}\n'
)


def session(bus, clock):
    ppg, imu = BH1790GLC(bus, clock=clock), LSM6DSL(bus, clock=clock)
    imu.start()
    ppg.start()
    samples = list(islice(CombinedStream(ppg, imu), 64))
    with pytest.raises(NackError, match="other address"):
        LSM6DSL(bus, 0x6B, clock=clock).start()
    return samples, ppg.bus_counts, imu.bus_counts


def test_a_replay_gives_what_the_chips_gave_failures_included(tmp_path):
    sensors = Sensors(faults=["flaky-bus"])
    with RecordingBus(sensors.host_bus, tmp_path / "bus.jsonl", clock=sensors.clock) as bus:
        recorded, *recorded_counts = session(bus, sensors.clock)
    replay = ReplayBus(tmp_path / "bus.jsonl")
    replayed, *replayed_counts = session(replay, replay)
    assert replayed_counts == recorded_counts
    assert replayed_counts[0].retries > 0
    assert replay.remaining == 0
    for before, after in zip(recorded, replayed, strict=True):
        assert (after.t_s, after.led_on, after.led_off) == (before.t_s, before.led_on, before.led_off)
        assert after.acceleration == pytest.approx(before.acceleration, abs=0.001)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_departing_from_the_file_is_an_error(tmp_path, encoding):
    path = tmp_path / "bus.jsonl"
    path.write_text(HEADER + IDENTIFY, encoding, newline="\r\n")
    with pytest.raises(ReplayError, match=r"line 2 has a transfer to 0x5B .* made a transfer to 0x6A"):
        LSM6DSL(ReplayBus(path)).start()
    with pytest.raises(ReplayError, match="ends before a transfer to 0x5B that writes 40 80"):
        BH1790GLC(ReplayBus(path)).start()


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "line 1"), (HEADER + IDENTIFY[:-9], "line 3"), ('{"ppgdrivers_traffic": 2}', "format 2, not 1")],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "bus.jsonl").write_text(text)
    with pytest.raises(ReplayError, match=message):
        ReplayBus(tmp_path / "bus.jsonl")


@given(place=st.integers(0, len(HEADER + IDENTIFY)), junk=st.binary(max_size=4))
def test_a_damaged_file_loads_whole_or_raises_a_replay_error(tmp_path_factory, place, junk):
    good = (HEADER + IDENTIFY).encode()
    path = tmp_path_factory.getbasetemp() / "damaged.jsonl"
    path.write_bytes(good[:place] + junk + good[place + 1 :])
    try:
        remaining = ReplayBus(path).remaining
    except ReplayError:
        return
    assert remaining == 2


def test_a_recording_is_never_overwritten(tmp_path):
    (tmp_path / "bus.jsonl").write_text("precious")
    with pytest.raises(ReplayError, match="Cannot create"):
        RecordingBus(Sensors().host_bus, tmp_path / "bus.jsonl")
    assert (tmp_path / "bus.jsonl").read_text() == "precious"
