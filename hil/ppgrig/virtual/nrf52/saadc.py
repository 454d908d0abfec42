"""An ideal analogue-to-digital converter."""

import struct

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.dma import Dma
from ppgrig.virtual.nrf52.peripheral import ENABLE, Peripheral, Wiring
from ppgrig.virtual.pins import SUPPLY_V
from ppgrig.virtual.timeline import TICKS_PER_S

_STARTED, _END, _DONE, _RESULTDONE, _CALIBRATEDONE, _STOPPED, _LIMITH, _LIMITL = range(0x100, 0x120, 4)
_STATUS, _PSELP, _PSELN, _CONFIG, _LIMIT = 0x400, 0x510, 0x514, 0x518, 0x51C
_RESOLUTION, _OVERSAMPLE, _SAMPLERATE, _RESULT_PTR = 0x5F0, 0x5F4, 0x5F8, 0x62C
_CHANNELS = range(0, 0x80, 0x10)  # as offsets within the array of settings
_INPUT_PINS = dict(enumerate((2, 3, 4, 5, 28, 29, 30, 31), start=1))
_SUPPLY_INPUTS_V = {9: SUPPLY_V, 13: SUPPLY_V / 5}
_GAINS = (1 / 6, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1, 2, 4)
_ACQUISITION_US = (3, 5, 10, 15, 20, 40, 40, 40)
_CONVERSION_US, _CALIBRATION_US = 2, 100
_INTERNAL_REFERENCE_V = 0.6
_QUARTER_SUPPLY, _DIFFERENTIAL, _BURST, _OWN_TIMER = 1 << 12, 1 << 20, 1 << 24, 1 << 12
_TICKS_PER_US, _TICKS_PER_TIMER_COUNT = TICKS_PER_S // 1_000_000, 4


class Saadc(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        settings = dict.fromkeys((_STATUS, ENABLE, _OVERSAMPLE, _SAMPLERATE), 0) | {_RESOLUTION: 1}
        settings |= dict.fromkeys(range(_RESULT_PTR, _RESULT_PTR + 12, 4), 0)
        for channel in _CHANNELS:
            own = {_PSELP: 0, _PSELN: 0, _CONFIG: 0x2_0000, _LIMIT: 0x7FFF_8000}
            settings |= {offset + channel: value for offset, value in own.items()}
        super().__init__(wiring, base, range(_STARTED, _LIMITH + 8 * len(_CHANNELS), 4), settings)
        self._results = Dma(self, _RESULT_PTR, unit_bytes=2)
        self.add_tasks({0x000: self._start, 0x004: self._sample, 0x008: self._stop, 0x00C: self._calibrate})
        self.writers[ENABLE] = self._write_enable
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._abandon()

    def _abandon(self) -> None:
        self._scanning: list[int] = []
        self._conversions = self.values[_STATUS] = 0
        self._results.cancel()
        for alarm in (self._converted, self._calibrated, self._sample):
            self.timeline.cancel(alarm)

    def _write_enable(self, value: int) -> None:
        self.values[ENABLE] = value & 1
        if not value & 1:
            self._abandon()

    def _start(self) -> None:
        if self.values[ENABLE]:
            self._results.start()
            self.raise_event(_STARTED)

    def _stop(self) -> None:
        if self._results.active:
            self._end()
        self._abandon()
        self.raise_event(_STOPPED)

    def _end(self) -> None:
        self._results.finish()
        self.raise_event(_END)

    def _calibrate(self) -> None:
        if self.values[ENABLE]:
            self.values[_STATUS] = 1
            self.timeline.set_alarm(self._calibrated, self.timeline.now() + _CALIBRATION_US * _TICKS_PER_US)

    def _calibrated(self) -> None:
        self.values[_STATUS] = 0
        for event in (_DONE, _RESULTDONE, _CALIBRATEDONE):
            self.raise_event(event)

    def _sample(self) -> None:
        if not self.values[ENABLE]:
            return
        if (rate := self.values[_SAMPLERATE]) & _OWN_TIMER:
            period = max(rate & 0x7FF, 80) * _TICKS_PER_TIMER_COUNT
            self.timeline.set_alarm(self._sample, self.timeline.now() + period)
        if not self._scanning:
            self._scanning = [channel for channel in _CHANNELS if self.values[_PSELP + channel] & 0x1F]
            self._convert_next()

    def _conversions_at_once(self, channel: int) -> int:
        return 1 << (self.values[_OVERSAMPLE] & 0xF) if self.values[_CONFIG + channel] & _BURST else 1

    def _convert_next(self) -> None:
        self.values[_STATUS] = int(bool(self._scanning))
        if self._scanning:
            channel = self._scanning[0]
            each_us = _ACQUISITION_US[self.values[_CONFIG + channel] >> 16 & 7] + _CONVERSION_US
            ticks = (
                self._conversions_at_once(channel) * each_us * _TICKS_PER_US - 1
            )  # within a timer's period
            self.timeline.set_alarm(self._converted, self.timeline.now() + ticks)

    def _converted(self) -> None:
        channel = self._scanning.pop(0)
        self._conversions += self._conversions_at_once(channel)
        self._convert_next()
        self.raise_event(_DONE)
        if self._conversions >= 1 << (self.values[_OVERSAMPLE] & 0xF):
            self._conversions = 0
            self._deliver(channel, self._count(channel))

    def _deliver(self, channel: int, count: int) -> None:
        low, high = struct.unpack("<hh", self.values[_LIMIT + channel].to_bytes(4, "little"))
        if count > high or count < low:
            self.raise_event((_LIMITH if count > high else _LIMITL) + channel // 2)
        if self._results.left:
            self._results.put(struct.pack("<h", count))
        self.raise_event(_RESULTDONE)
        if self._results.active and not self._results.left:
            self._end()

    def _count(self, channel: int) -> int:
        config = self.values[_CONFIG + channel]
        volts, bits = self._volts(self.values[_PSELP + channel]), 8 + 2 * (self.values[_RESOLUTION] & 3)
        if config & _DIFFERENTIAL:
            volts, bits = volts - self._volts(self.values[_PSELN + channel]), bits - 1
        reference_v = SUPPLY_V / 4 if config & _QUARTER_SUPPLY else _INTERNAL_REFERENCE_V
        count = round(volts * _GAINS[config >> 8 & 7] / reference_v * (1 << bits))
        return min(max(count, -(1 << bits)), (1 << bits) - 1)

    def _volts(self, source: int) -> float:
        if source not in _INPUT_PINS:
            return _SUPPLY_INPUTS_V.get(source, 0.0)
        pin = _INPUT_PINS[source]
        if not self.wiring.pins.is_driven(pin):
            what = f"a voltage on AIN{source - 1}, which is P0.{pin:02} (set pins_v in [virtual])"
            self.wiring.gaps.note(what, Reliance.POSSIBLE)
        return self.wiring.pins.volts(pin)
