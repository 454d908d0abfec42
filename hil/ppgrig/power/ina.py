"""An INA219 or INA226 as a meter."""

from ppgdrivers import Bus
from ppgdrivers.ina import INA219, INA226
from ppgrig.driver_errors import driver_errors_as_bench_faults
from ppgrig.errors import BenchFault
from ppgrig.link.stream import Clock
from ppgrig.power.summary import CurrentSummary
from ppgrig.power.table import PowerTable

_LEAST_STEPS = 50  # half a step is then 1 % of the mean
_LEAST_COVERED_SHARE = 0.85  # the chip's own clock may be 10 % slow


class InaMeter:
    def __init__(self, bus: Bus, table: PowerTable, clock: Clock) -> None:
        assert table.shunt_ohm is not None, "the table requires it"
        self._table = table
        self._clock = clock
        self._chip = (INA219 if table.meter == "ina219" else INA226)(
            bus, table.shunt_ohm, table.address, clock=clock
        )
        self._summary = CurrentSummary()
        self._configure()  # now, so that a missing chip is found before the run rather than after it

    def power_cycle(self) -> bool:
        return False

    def start(self, summary: CurrentSummary) -> None:
        self._summary = summary
        self._configure()
        self._started_s = self._clock.monotonic()

    def poll(self) -> None:
        with driver_errors_as_bench_faults():
            if self._chip.take_ready():
                current_ma = 1000 * self._chip.current_a
                self._summary.add_span(self._chip.conversion_s, current_ma, current_ma, current_ma)

    def stop(self) -> list[str]:
        summary, chip = self._summary, self._chip
        with driver_errors_as_bench_faults():
            chip.check_configuration()
        elapsed_s = self._clock.monotonic() - self._started_s
        if (
            not summary.duration_s
            or summary.duration_s + chip.conversion_s < _LEAST_COVERED_SHARE * elapsed_s
        ):
            raise BenchFault(
                f"The meter's readings cover {summary.duration_s:.1f} s of {elapsed_s:.1f} s, "
                "so the result is void. "
                "Take other load off the host and the I2C bus."
            )
        step_ma, full_scale_ma = 1000 * chip.resolution_a, 1000 * chip.full_scale_a
        if summary.peak_ma >= full_scale_ma - 2 * step_ma:
            raise BenchFault(
                f"The meter clipped at {full_scale_ma:.3g} mA, so the result is void. "
                "Fit a smaller shunt, or raise max_current_ma in [power]."
            )
        warnings = []
        if full_scale_ma < self._table.max_current_ma:
            warnings.append(f"Pulses over {full_scale_ma:.3g} mA would clip unseen. Fit a smaller shunt.")
        if summary.floor_ma < _LEAST_STEPS * step_ma:
            which = "mean current" if summary.mean_ma < _LEAST_STEPS * step_ma else "sleep floor"
            warnings.append(
                f"A step of {1000 * step_ma:.3g} µA cannot resolve the {which} to 1 %. Fit a larger shunt."
            )
        return warnings

    def _configure(self) -> None:
        with driver_errors_as_bench_faults():
            self._chip.start(self._table.max_current_ma / 1000, bus_voltage=False)
