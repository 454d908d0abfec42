"""Each meter path against one known waveform: 10 ms at 6 mA and 40 ms at 0.5 mA, a mean of 1.6 mA."""

import sys
import types

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ppgdrivers import WrongChipError
from ppgdrivers.ina import INA219, INA226
from ppgrig.errors import BenchFault, InputError
from ppgrig.power.ina import InaMeter
from ppgrig.power.joulescope import Joulescope, open_joulescope
from ppgrig.power.ppk2 import _find_port, open_ppk2
from ppgrig.power.ppk2_stream import Ppk2Decoder, parse_metadata
from ppgrig.power.summary import CurrentSummary
from ppgrig.power.table import PowerTable
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.ina import InaModel
from ppgrig.virtual.sensors.host_bus import HostBus
from tests.power.ppk2_model import METADATA, Ppk2Model, encode

MEAN_MA = 1.6


def waveform_a(seconds, rate_hz=100_000):
    return np.where(np.arange(round(seconds * rate_hz)) % (rate_hz // 20) < rate_hz // 100, 6e-3, 0.5e-3)


def charge_c(t_s):
    periods, rest_s = divmod(t_s, 0.05)
    return 0.5e-3 * t_s + 5.5e-3 * (0.01 * periods + min(rest_s, 0.01))


class Clock:
    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


def ina_bus(part, shunt_ohm, clock, sign=1):
    wires = I2cBus()
    wires.attach(0x40, InaModel(part, shunt_ohm, 3.0, clock.monotonic, lambda: sign * charge_c(clock.now_s)))
    return HostBus(wires, clock, 400_000)


def measure_with_ina(part, shunt_ohm, poll_s=0.01, **settings):
    clock, summary = Clock(), CurrentSummary()
    table = PowerTable(meter=part, bus="virtual", shunt_ohm=shunt_ohm, **{"max_current_ma": 10} | settings)
    meter = InaMeter(ina_bus(part, shunt_ohm, clock), table, clock)
    meter.start(summary)
    while clock.now_s < 10:
        clock.sleep(poll_s)
        meter.poll()
    return summary, meter.stop()


@pytest.mark.parametrize("part", ["ina219", "ina226"])
def test_ina_gives_the_mean(part):
    summary, warnings = measure_with_ina(part, 5.0)
    assert summary.mean_ma == pytest.approx(MEAN_MA, rel=0.01)
    assert warnings == []


def test_ina_warns_when_the_shunt_cannot_resolve_the_current():
    assert "100 µA cannot resolve the mean current" in measure_with_ina("ina219", 0.1)[1][0]


def test_ina_warns_when_the_range_cannot_hold_the_peaks():
    assert "Pulses over 8.19 mA" in measure_with_ina("ina226", 10.0)[1][0]


@pytest.mark.parametrize(
    ("settings", "cause"), [({"shunt_ohm": 100}, "clipped"), ({"shunt_ohm": 1, "poll_s": 0.3}, "cover")]
)
def test_ina_voids_what_it_did_not_see(settings, cause):
    with pytest.raises(BenchFault, match=cause):
        measure_with_ina("ina226", **settings)


@pytest.mark.parametrize(("driver", "part"), [(INA219, "ina219"), (INA226, "ina226")])
def test_ina_drivers_read_reverse_current_and_bus_voltage(driver, part):
    clock = Clock()
    chip = driver(ina_bus(part, 1.0, clock, sign=-1), 1.0, clock=clock)
    chip.start()
    assert not chip.take_ready()
    clock.sleep(5)
    assert (chip.take_ready(), chip.take_ready()) == (True, False)
    assert chip.current_a == pytest.approx(-MEAN_MA / 1000, rel=0.01)
    assert chip.bus_voltage_v == pytest.approx(3.0)


@pytest.mark.parametrize(("driver", "part"), [(INA219, "ina226"), (INA226, "ina219")])
def test_ina_drivers_refuse_the_other_part(driver, part):
    with pytest.raises(WrongChipError):
        driver(ina_bus(part, 1.0, Clock()), 1.0, clock=Clock()).start()


def measure_with_ppk2(damage=lambda data: data, **settings):
    clock, summary, pending = Clock(), CurrentSummary(), [waveform_a(1.0)]
    with (
        Ppk2Model(lambda: pending.pop() if pending else np.empty(0), damage) as kit,
        open_ppk2(PowerTable(meter="ppk2", url=kit.url, **settings), clock) as meter,
    ):
        meter.start(summary)
        clock.sleep(1.0)
        meter.stop()
    return summary, kit.commands


def test_ppk2_gives_the_mean_peak_and_floor_through_range_switches():
    summary, commands = measure_with_ppk2(source=True, supply_v=3.3)
    assert (summary.mean_ma, summary.peak_ma, summary.floor_ma) == pytest.approx((MEAN_MA, 6, 0.5), rel=0.01)
    assert [command.hex() for command in commands] == ["07", "19", "1102", "0d0ce4", "0c01", "06", "07"]


@pytest.mark.parametrize("lost_bytes", [1, 2, 3, 4, 64, 256 * 1000])
def test_field_failure_22_lost_ppk2_bytes_void_the_result(lost_bytes):
    with pytest.raises(BenchFault, match="void"):
        measure_with_ppk2(lambda data: data[:8000] + data[8000 + lost_bytes :])


@given(st.lists(st.integers(0, 4000), max_size=30))
def test_field_failure_22_ppk2_decoding_does_not_depend_on_where_reads_end(cuts):
    stream = encode(np.tile(np.repeat([3e-6, 6e-3, 0.2, 4e-4], [40, 2, 8, 50]), 10))
    edges = [0, *sorted(cuts), len(stream)]
    whole, pieces = (Ppk2Decoder(parse_metadata(METADATA), 3.0) for _ in range(2))
    decoded = np.concatenate([pieces.decode(stream[edges[i] : edges[i + 1]]) for i in range(len(edges) - 1)])
    assert np.array_equal(decoded, whole.decode(stream))


def test_a_ppk2_counter_that_slips_and_comes_back_voids_nothing():
    words = np.frombuffer(encode(np.full(200, 1e-3)), "<u4").copy()
    words[100:104] ^= 1 << 20
    assert Ppk2Decoder(parse_metadata(METADATA), 3.0).decode(words.tobytes()) == pytest.approx(1, rel=0.01)


def test_ppk2_conversion_follows_the_published_formula():
    terms = {"r2": 10.0, "o2": 100, "gs2": 20.0, "gi2": 0.9, "s2": 1e-6, "i2": -2e-6, "ug2": 1.1}
    u = (4 * 5000 - 100) * (1.8 / 163840) / 10.0
    decoded = Ppk2Decoder(terms, 3.0).decode((5000 | 2 << 14).to_bytes(4, "little"))
    assert decoded == pytest.approx([1000 * 1.1 * (u * (20 * u + 0.9) + 3e-6 - 2e-6)])


class UsbDriver:
    """Stands in for the native USB driver under the real joulescope package."""

    def __init__(self):
        self.subscribers, self.published = {}, []

    def subscribe(self, topic, flags, callback, timeout=None):
        self.subscribers[topic] = callback

    def publish(self, topic, value, timeout=None):
        self.published.append((topic, value))

    def __getattr__(self, name):
        return lambda *_, **__: 0

    def stream(self, current_a, first_sample):
        fields = {"i": (1, 0), "v": (2, 0), "p": (3, 0), "i/range": (4, 0), "gpi/0": (5, 0), "gpi/1": (5, 1)}
        for name, (field_id, index) in fields.items():
            topic = f"u/js220/1/s/{name}/!data"
            size = current_a.size // 8 if field_id == 5 else current_a.size
            data = current_a.astype(np.float32) if field_id < 4 else np.zeros(size, np.uint8)
            message = {"field_id": field_id, "index": index, "sample_id": 2 * first_sample, "data": data}
            if topic in self.subscribers:
                self.subscribers[topic](
                    topic, message | {"sample_rate": 2_000_000, "decimate_factor": 2, "utc": 0}
                )


def measure_with_joulescope(skipped_block=None):
    from joulescope.v1.js220 import DeviceJs220

    clock, summary, usb = Clock(), CurrentSummary(), UsbDriver()
    device = DeviceJs220(usb, "u/js220/1")
    device.parameter_set("buffer_duration", 1)
    with device:
        meter = Joulescope(device, clock)
        assert meter.power_cycle()
        meter.start(summary)
        for index, block in enumerate(np.split(waveform_a(0.5, 1_000_000), 25)):
            clock.sleep(0.02)
            if index != skipped_block:
                usb.stream(block, index * block.size)
        meter.stop()
    return summary


def test_joulescope_gives_the_mean():
    summary = measure_with_joulescope()
    assert (summary.mean_ma, summary.duration_s) == pytest.approx((MEAN_MA, 0.5), rel=0.01)


def test_joulescope_loss_voids_the_result():
    with pytest.raises(BenchFault, match="lost samples"):
        measure_with_joulescope(skipped_block=7)


def test_joulescope_absent_is_a_bench_fault_and_uninstalled_is_a_usage_error(monkeypatch):
    def no_device(config):
        raise RuntimeError("no devices found")

    monkeypatch.setitem(sys.modules, "joulescope", types.SimpleNamespace(scan_require_one=no_device))
    with pytest.raises(BenchFault, match="no devices found"), open_joulescope(Clock()):
        pass
    monkeypatch.setitem(sys.modules, "joulescope", None)
    with pytest.raises(InputError, match="extra"), open_joulescope(Clock()):
        pass


def test_summary_figures_and_bounded_trace():
    summary, second_ma = CurrentSummary(), 1000 * waveform_a(1.0)
    for _ in range(600):
        summary.add_samples(second_ma, 100_000)
    power = summary.figures("measured", PowerTable(battery_mah=160, supply_v=3.0), readings_hz=0.5)
    assert (power.battery_life_h, power.energy_per_reading_mj) == pytest.approx((100, 1.6 * 3 * 2))
    assert 128 <= len(power.trace) <= 257
    assert power.trace[-1].t_s == pytest.approx(600)


def test_a_ppk2_is_found_by_its_usb_id_where_ports_have_no_product_name(monkeypatch):
    ports = [ListPortInfo(name, skip_link_detection=True) for name in ("COM3", "COM7")]
    ports[0].vid, ports[0].pid, ports[1].vid, ports[1].pid = 0x1915, 0x521F, 0x1915, 0xC00A
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    assert _find_port() == "COM7"
