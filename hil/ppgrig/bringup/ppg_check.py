"""Bring-up steps for the BH1790GLC."""

import math
import statistics
from itertools import islice, pairwise

from ppgdrivers import BH1790GLC, PpgCounts
from ppgdrivers.bh1790glc import LED_CURRENTS_MA
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.sensor_stream import start_ppg
from ppgrig.bringup.steps import Step, StepFailed

_LEAST_LED_COUNTS = 50
_SWEEP_READS = 4
_LEAST_RISE = 1.1  # each step in current is at least 1.5
_NOISE_LIMIT_COUNTS = 15  # a wrist pulse is about 40
_NOISE_LIMIT_SHARE = 0.0015  # of the level, since the pulse grows with it
_MOST_REPEATED_SHARE = 0.4  # a chip that is too slow repeats at least half
_MOST_MISSED_SHARE = 0.05
_WATCH_S = 2


class PpgCheck:
    def __init__(self, chip: BH1790GLC, table: SensorsTable) -> None:
        self._chip = chip
        self._table = table

    def steps(self) -> list[Step]:
        return [
            Step("BH1790GLC identity", self._identify, essential=True),
            Step("BH1790GLC reset", self._reset, essential=True),
            Step("BH1790GLC settings", self._settings, essential=True),
            Step("BH1790GLC LED sweep", self._sweep, essential=True),
            Step("BH1790GLC noise", self._noise),
            Step("BH1790GLC rate", self._rate),
        ]

    def _identify(self) -> str:
        self._chip.identify()
        return "manufacturer and part IDs match"

    def _reset(self) -> str:
        self._chip.start()  # or there would be nothing for the reset to clear
        self._chip.reset()
        return "stops a running measurement"

    def _settings(self) -> str:
        start_ppg(self._chip, self._table)
        found = self._chip.read_settings()
        if found != self._chip.settings:
            raise StepFailed(f"Read back {found}, not {self._chip.settings}. Check the supply.")
        return f"read back {found.rate_hz} Hz, {found.led_current_ma} mA, {found.on_time_ms} ms pulses"

    def _sweep(self) -> str:
        working_ma = self._chip.settings.led_current_ma
        sweep = {current_ma: self._read_at(current_ma) for current_ma in LED_CURRENTS_MA}
        self._chip.set_led_current(working_ma)
        _refuse_saturation(sweep, working_ma)
        reflected = {
            current_ma: counts.reflected for current_ma, counts in sweep.items() if not counts.saturated
        }
        listing = ", ".join(f"{current_ma} mA: {counts}" for current_ma, counts in reflected.items())
        if max(reflected.values()) - reflected[0] < _LEAST_LED_COUNTS:
            raise StepFailed(
                f"Dead LED: counts do not follow the current ({listing}). Rest a finger on the sensor. "
                "If the LEDs stay dark, check their separate 5 V supply."
            )
        for (_, lower), (current_ma, higher) in pairwise(reflected.items()):
            if lower > _LEAST_LED_COUNTS and higher < _LEAST_RISE * lower:
                raise StepFailed(
                    f"Counts stop rising at {current_ma} mA ({listing}). "
                    "Keep the finger still, and check that the LED supply holds 5 V."
                )
        return f"{listing}; {self._chip.contact(sweep[working_ma]).value}"

    def _read_at(self, current_ma: int) -> PpgCounts:
        self._chip.set_led_current(current_ma)
        # Read on a little, so that a slow chip fails the rate step and not this one.
        return [self._chip.read() for _ in range(_SWEEP_READS)][-1]

    def _noise(self) -> str:
        lit = [sample.led_on for sample in islice(self._chip.stream(), _WATCH_S * self._table.ppg_rate_hz)]
        # Second differences leave out the pulse, and have six times the variance of white noise.
        bends = [a - 2 * b + c for a, b, c in zip(lit, lit[1:], lit[2:], strict=False)]
        noise = statistics.pstdev(bends) / math.sqrt(6)
        limit = max(_NOISE_LIMIT_COUNTS, _NOISE_LIMIT_SHARE * statistics.fmean(lit))
        if noise > limit:
            raise StepFailed(
                f"Noise is {noise:.0f} counts rms, over {limit:.0f}. "
                "Keep still, shield the sensor from lamps, and check the supply's decoupling."
            )
        return f"{noise:.1f} counts rms"

    def _rate(self) -> str:
        nominal_hz = self._table.ppg_rate_hz
        stream = self._chip.stream()
        values = [(sample.led_on, sample.led_off) for sample in islice(stream, _WATCH_S * nominal_hz)]
        repeated_share = statistics.fmean(a == b for a, b in pairwise(values))
        if repeated_share > _MOST_REPEATED_SHARE:
            raise StepFailed(
                f"Wrong rate: new values at {stream.measured_rate_hz * (1 - repeated_share):.1f} Hz, nominal "
                f"{nominal_hz} Hz. The chip's measurements end too late: check its 3 V supply."
            )
        rates = f"measured {stream.measured_rate_hz:.1f} Hz, nominal {nominal_hz} Hz"
        if stream.missed_deadlines > _MOST_MISSED_SHARE * stream.samples:
            raise StepFailed(
                f"Wrong rate: {rates}. The host missed {stream.missed_deadlines} deadlines: "
                "unload it, raise the bus speed, or use 32 Hz."
            )
        return rates


def _refuse_saturation(sweep: dict[int, PpgCounts], working_ma: int) -> None:
    if sweep[0].saturated:
        raise StepFailed("Saturation with the LEDs off. Cover the sensor, or take it out of sunlight.")
    if sweep[working_ma].saturated:
        raise StepFailed(f'Saturation at {working_ma} mA. Lower led_current_ma, or set it to "auto".')
