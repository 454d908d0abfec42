"""The run's dealings with the sensors that the firmware reads: a stand-in's, or the virtual board's."""

from collections.abc import Iterator
from contextlib import contextmanager

from ppgrig.bench.parts import Bench
from ppgrig.errors import BenchFault, FirmwareFailure
from ppgrig.run.observation import Observation
from ppgrig.run.spec import Settings
from ppgrig.scoring.sensor_use import sensor_figures

_MISSING_CURRENT = (
    "The stand-in took the sensors' place, so the real sensors' current, LEDs included, is missing."
)
_NEVER_ADDRESSED = (
    "The device never addressed the stand-in. Check the wires with 'ppgrig doctor', "
    "and that the firmware uses the pins that they are on."
)
_NEVER_SAMPLED = (
    "The device found the stand-in, but stopped before it read any samples. Check that it looks for the "
    "LSM6DSL at 0x{:02X}, which is imu_address in [stand_in], that any interrupt line that it waits for is "
    "in [stand_in.pins], and that its I2C controller allows clock stretching."
)


class SensorFeed:
    def __init__(self, bench: Bench, settings: Settings) -> None:
        self._bench = bench
        self._settings = settings
        self.has_stand_in = settings.feed != "link" and bench.fixture.stand_in is not None

    def check_wires(self) -> None:
        """Call with the device halted. A loose wire would otherwise look like a fault in its firmware."""
        if self.has_stand_in:
            from ppgrig.bench.stand_in import check_wires

            check_wires(self._bench, self._bench.probe())

    def begin(self) -> None:
        """Call just after the device's reset. Firmware with the link library starts when it is told to."""
        if self.has_stand_in:
            self._bench.stand_in().begin(waits_for_measurement=self._settings.text is None)

    def keep_fed(self) -> None:
        if self.has_stand_in:
            self._bench.stand_in().keep_fed()

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Firmware is not to blame for what it did when the stand-in was dry, or out of its reach."""
        try:
            yield
        except FirmwareFailure as failure:
            if not self.has_stand_in:
                raise
            if self._settings.text is None:  # the link library reports a sensor that does not answer
                self._bench.stand_in().ask()
                raise
            self._confirm(f" Then: {failure}")
            tally = self._bench.stand_in().tally()
            if not (tally.ppg_intervals or tally.accel_intervals or any(tally.imu_settings)):
                wiring = self._bench.stand_in().wiring
                raise BenchFault(f"{_NEVER_SAMPLED.format(wiring.imu_address)} Then: {failure}") from failure
            raise

    def report(self) -> Observation:
        """Call as the signal ends, before the probe halts the core and makes it miss samples."""
        self._confirm()
        tally = self._bench.sensor_tally() if self._settings.feed == "sensors" else None
        if tally is None:
            return Observation()
        use = sensor_figures(tally, self._bench.source)
        notes = [f"Warning: the real chip would not accept {rejection}." for rejection in use.rejections]
        return Observation(sensor_use=use, notes=notes)

    def notes_on_current(self) -> list[str]:
        return [_MISSING_CURRENT] if self.has_stand_in else []

    def _confirm(self, symptom: str = "") -> None:
        if self.has_stand_in and not self._bench.stand_in().ask().transfers:
            raise BenchFault(_NEVER_ADDRESSED + symptom)
