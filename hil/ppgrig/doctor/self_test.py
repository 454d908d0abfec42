"""Trying all that a run needs of a bench, one thing at a time. Unlike the checks, this flashes the board."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ppgrig.bench.flashing import install, lock_warnings
from ppgrig.bench.parts import Bench
from ppgrig.bench.stand_in import host_on_sensor_bus
from ppgrig.bench.streams import Port
from ppgrig.bringup.check import check_sensors
from ppgrig.device.fit import require_fit
from ppgrig.device.linked import LinkedDevice
from ppgrig.doctor.checks import check_probe
from ppgrig.doctor.routines import ROUTINES, Routine, routines_after, time_routine
from ppgrig.errors import BenchFault, RigError
from ppgrig.images.elf import Segment
from ppgrig.images.image import Image
from ppgrig.images.intel_hex import program_of
from ppgrig.link.errors import LinkError
from ppgrig.power.meter import Meter
from ppgrig.power.summary import CurrentSummary
from ppgrig.samples import BASELINE_COUNTS, PULSE_COUNTS, Samples

_SIGNAL_S, _PULSE_HZ = 8, 1.2
_TIMED_WORDS, _SLOW_WORD_S = 256, 0.0005
_CYCCNT, _BRANCH_TO_SELF, _COUNTING_S = 0xE000_1004, 0xE7FE_E7FE, 0.5
_METERING_S, _METER_POLL_S = 1.0, 0.005


@dataclass(frozen=True)
class StepResult:
    step: str
    outcome: Literal["pass", "fail", "skip"]
    seconds: float  # by the bench's clock
    detail: str


@dataclass(frozen=True)
class _Step:
    name: str
    run: Callable[[], str]
    needs: str = ""  # an earlier step
    is_wanted: bool = True
    obstacle: str = ""


class SelfTest:
    def __init__(self, bench: Bench, image: Image) -> None:
        self.cycles: dict[Routine, int] = {}
        self.probe_id = self.probe_model = ""
        self._bench = bench
        self._image = image
        self._program = program_of(image)
        self._routines = routines_after(max(each.address + len(each.data) for each in self._program.segments))
        self._ram = next(each.address & ~3 for each in self._program.sections if each.is_in_ram)
        self._meter: Meter | None = None

    def run(self) -> Iterator[StepResult]:
        """A failure stops only the steps that would repeat it."""
        passed = {""}
        for step in (each for each in self._steps() if each.is_wanted):
            if step.obstacle or step.needs not in passed:
                yield StepResult(step.name, "skip", 0.0, step.obstacle or f"It needs {step.needs}.")
                continue
            started_s = self._bench.clock.monotonic()
            try:
                detail = step.run()
                passed.add(step.name)
            except RigError as error:
                detail = str(error)
            seconds = round(self._bench.clock.monotonic() - started_s, 3)
            yield StepResult(step.name, "pass" if step.name in passed else "fail", seconds, detail)

    def _steps(self) -> list[_Step]:
        fixture = self._bench.fixture
        has_meter, has_probe = fixture.power.meter is not None, fixture.probe is not None
        on_the_board = [
            _Step("probe", self._connect),
            _Step("flashing", self._flash, "probe"),
            _Step(
                "serial link",
                self._link_over_serial,
                "flashing",
                fixture.serial is not None,
                self._why_no_uart(),
            ),
            _Step("RTT link", self._link_over_rtt, "flashing"),
            _Step("cycle counter", self._count_cycles, "flashing"),
            _Step("routines", self._time_routines, "cycle counter"),
            _Step("reset", self._reset, "flashing"),
            _Step("power cycle", self._power_cycle, "flashing", fixture.power_cycle is not None),
        ]
        return [
            _Step("meter", self._open_meter, is_wanted=has_meter),  # first, since it may power the board
            *(on_the_board if has_probe else []),
            _Step("current", self._measure_current, "meter", has_meter),
            _Step("sensors", self._check_sensors, is_wanted=fixture.sensors is not None),
        ]

    def _why_no_uart(self) -> str:
        is_rtt_only = self._image.is_rtt_only
        return "The image has no UART. Give --firmware one whose port has." if is_rtt_only else ""

    def _open_meter(self) -> str:
        self._meter = self._bench.meter()
        return f"The {self._bench.fixture.power.meter} answers."

    def _connect(self) -> str:
        probe, clock = self._bench.probe(), self._bench.clock
        self.probe_id, self.probe_model = probe.id, f"{probe.vendor} {probe.session.probe.product_name}"
        chip = check_probe(probe)
        require_fit(self._program, probe)
        started_s = clock.monotonic()
        probe.read(self._ram, 4 * _TIMED_WORDS)
        word_s = (clock.monotonic() - started_s) / _TIMED_WORDS
        advice = " That is slow: on a J-Link, set jlink.device in [probe.options]." * (word_s > _SLOW_WORD_S)
        return f"It reaches {chip}, at {1000 * word_s:.3f} ms a word.{advice}"

    def _flash(self) -> str:
        probe, clock = self._bench.probe(), self._bench.clock
        segments = [*self._program.segments, self._routines]
        if not install(probe, clock, segments):
            # The chip held it all, which says nothing of flashing, so a part is spoilt and mended.
            install(probe, clock, [Segment(self._routines.address, b"spoilt")])
            install(probe, clock, segments)
        return f"The chip holds the image's {self._program.flash_bytes:,} bytes."

    def _link_over_serial(self) -> str:
        assert self._bench.fixture.serial is not None
        with self._bench.serial_port(self._bench.fixture.serial.baud) as port:
            return self._replay(port)

    def _link_over_rtt(self) -> str:
        block = self._program.symbol("_SEGGER_RTT")
        with self._bench.rtt_port(block.address if block else None) as port:
            return self._replay(port)

    def _replay(self, port: Port) -> str:
        device, clock = LinkedDevice(self._bench, self._image, self._program), self._bench.clock
        try:
            device.restart(port)
            client, started_s = device.client, clock.monotonic()
            client.start(1)
            client.send(_steady_pulse(client.hello.rate_hz))
        except LinkError as error:
            raise device.blame(error) from error
        if client.bad_frames:
            raise BenchFault(
                f"{client.bad_frames} frames were damaged. Check the cable and the baud rate. "
                "On a J-Link, turn mass storage off."
            )
        return (
            f"{_SIGNAL_S} s of signal took {clock.monotonic() - started_s:.2f} s and gave "
            f"{len(client.readings)} readings, with {client.retries} frames sent again."
        )

    def _count_cycles(self) -> str:
        probe, clock = self._bench.probe(), self._bench.clock
        probe.reset_and_halt()
        probe.write_word(self._ram, _BRANCH_TO_SELF)  # the counter may stop while the firmware sleeps
        with probe.guarded():
            probe.target.write_core_register("pc", self._ram)
        probe.resume()
        before, started_s = probe.read_word(_CYCCNT), clock.monotonic()
        clock.sleep(_COUNTING_S)
        cycles = (probe.read_word(_CYCCNT) - before) % 2**32
        if not cycles:
            raise BenchFault("The cycle counter stands still. Close any other debugger.")
        return f"It counts at {cycles / (clock.monotonic() - started_s) / 1e6:.2f} MHz by the host's clock."

    def _time_routines(self) -> str:
        probe = self._bench.probe()
        for routine in ROUTINES:
            if routine.uses_cache or probe.is_nrf52:
                self.cycles[routine] = time_routine(probe, routine, self._routines, self._ram)
        return f"All {len(self.cycles)} ran."

    def _reset(self) -> str:
        probe = self._bench.probe()
        probe.reset_and_halt()
        place = self._program.function_at(probe.register("pc"))
        if place is None:
            raise BenchFault(
                f"After a reset the core is at {probe.register('pc'):#010x}, outside the image. "
                "Check the boot pins, and for a bootloader."
            )
        probe.resume()
        self._bench.clock.sleep(_COUNTING_S)
        if probe.status().halted or probe.status().locked_up:
            raise BenchFault("The image stops just after a reset. Check target in [probe].")
        return " ".join([f"The core halts in {place.name}, and runs on from there.", *lock_warnings(probe)])

    def _power_cycle(self) -> str:
        self._bench.detach_probe()
        self._bench.power_cycle()
        probe = self._bench.probe()
        if not probe.holds(self._program.segments):
            raise BenchFault("The chip locked at power-up, and unlock = true erased it.")
        probe.resume()
        return "The probe is back, and the chip is open."

    def _measure_current(self) -> str:
        assert self._meter is not None
        clock, summary = self._bench.clock, CurrentSummary()
        self._meter.start(summary)
        until_s = clock.monotonic() + _METERING_S
        while clock.monotonic() < until_s:
            clock.sleep(_METER_POLL_S)
            self._meter.poll()
        warnings = self._meter.stop()
        return " ".join([f"The mean is {summary.mean_ma:.3g} mA, with any probe attached.", *warnings])

    def _check_sensors(self) -> str:
        bench = self._bench
        assert bench.fixture.sensors is not None
        with host_on_sensor_bus(bench) as bus:
            findings = list(check_sensors(bus, bench.sensor_clock, bench.fixture.sensors))
        if failed := [f"{each.step}: {each.detail}" for each in findings if each.outcome == "fail"]:
            raise BenchFault(" ".join(failed))
        return f"Both chips pass the {len(findings)} steps of 'ppgrig sensors check'."


def _steady_pulse(rate_hz: int) -> Samples:
    t_s = np.arange(_SIGNAL_S * rate_hz) / rate_hz
    ppg = BASELINE_COUNTS + PULSE_COUNTS / 2 * np.sin(2 * np.pi * _PULSE_HZ * t_s)
    accel_mg = np.zeros((3, len(t_s)), np.int16)
    accel_mg[2] = 1000
    return Samples(rate_hz, ppg[np.newaxis].astype(np.uint16), np.zeros(len(t_s), np.uint16), accel_mg)
