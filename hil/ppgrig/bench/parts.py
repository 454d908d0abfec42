"""An open bench. Each part comes up when it is first asked for, and all are closed together."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Protocol

from ppgdrivers import Bus
from ppgdrivers.clock import HOST_CLOCK
from ppgrig.bench.fixture import Fixture
from ppgrig.bench.power_cycle import power_cycle
from ppgrig.bench.sensor_bus import SensorsTable, open_sensor_bus
from ppgrig.bench.serial_port import find_port, open_serial
from ppgrig.bench.streams import Port
from ppgrig.errors import BenchFault, InputError
from ppgrig.link.stream import Clock
from ppgrig.power.meter import Meter
from ppgrig.power.summary import CurrentSummary
from ppgrig.recordings.recording import Recording
from ppgrig.results import Source
from ppgrig.sensor_use import Tally
from ppgrig.virtual.gap import WINDOW, Gap, parse_window

if TYPE_CHECKING:
    from ppgrig.bench.probe import Probe
    from ppgrig.bench.profiler import Profiler
    from ppgrig.bench.virtual.airspace import Airspace
    from ppgrig.ble.radio import Radio
    from ppgrig.stand_in.client import StandIn

_VIRTUAL_VENDOR = "ppgrig"


class CurrentModel(Protocol):
    summary: CurrentSummary

    def advance_to(self, t_s: float) -> None:
        """Accounts for the signal up to this time."""


class Bench:
    """A physical bench. The virtual one derives from it, and changes only where the parts come from."""

    clock: Clock = HOST_CLOCK
    sensor_clock: Clock = HOST_CLOCK
    wiring_can_fail = True

    def __init__(self, fixture: Fixture, stack: ExitStack) -> None:
        self.fixture = fixture
        self._stack = stack
        self._probe_stack = stack.enter_context(ExitStack())
        self._probe: Probe | None = None
        self._probe_vendor = self._probe_usb_serial = ""
        self._radio: Radio | None = None
        self._stand_in_board: Bench | None = None
        self._stand_in: StandIn | None = None

    @property
    def source(self) -> Source:
        """Told by the probe itself, so that a virtual board behind `remote:` never passes for silicon."""
        return "modelled" if self._probe_vendor == _VIRTUAL_VENDOR else "measured"

    def probe(self) -> "Probe":
        from ppgrig.bench.probe import open_probe
        from ppgrig.bench.probe_search import find_probe

        if self._probe is None:
            assert self.fixture.probe is not None, "the plan checks for a [probe] table"
            self._probe = self._probe_stack.enter_context(
                open_probe(find_probe(self._probe_id()), self.fixture.probe)
            )
            self._probe_vendor, self._probe_usb_serial = self._probe.vendor, self._probe.id.rpartition(":")[2]
        return self._probe

    def detach_probe(self) -> None:
        """Lets the core run, and powers its debug hardware down."""
        if self._probe is not None:
            self._probe.power_down_on_close()
        self._probe = None
        self._probe_stack.close()

    @contextmanager
    def serial_port(self, baud: int) -> Iterator[Port]:
        assert self.fixture.serial is not None, "the plan checks for a [serial] table"
        with open_serial(self.fixture.serial, self._serial_url(), baud, self.clock) as port:
            yield port

    @contextmanager
    def rtt_port(self, address: int | None) -> Iterator[Port]:
        from ppgrig.bench.rtt import RttStream

        probe = self.probe()
        yield RttStream(probe, probe.table.rtt_address or address, self.clock)

    def sensor_bus(self) -> Bus:
        assert self.fixture.sensors is not None, "callers check for a [sensors] table"
        return self._i2c_bus(self.fixture.sensors)

    def play(self, recording: Recording, to_host: bool) -> bool:
        """Makes the firmware's sensors, or the host's, see a recording. False if they see a real wrist."""
        if self.fixture.stand_in is None:
            return False
        from ppgrig.bench.stand_in import cue_recording

        cue_recording(self.stand_in(), recording)
        return True

    def sensor_tally(self) -> Tally | None:
        """What the device has done with its sensors since `play`. Real ones cannot tell."""
        return self.stand_in().tally() if self.fixture.stand_in else None

    def stand_in_board(self) -> "Bench":
        """The board that the stand-in runs on, as a bench of its own."""
        self._stand_in_board = self._stand_in_board or Bench(self.fixture.stand_in_alone(), self._stack)
        return self._stand_in_board

    def stand_in(self) -> "StandIn":
        from ppgrig.bench.stand_in import open_stand_in

        assert self.fixture.stand_in is not None, "callers check for a [stand_in] table"
        if self._stand_in is None:
            opening = open_stand_in(self.stand_in_board(), self.fixture.stand_in)
            self._stand_in = self._stack.enter_context(opening)
        return self._stand_in

    def radio(self) -> "Radio":
        from ppgrig.ble.radio import open_radio

        self._radio = self._radio or self._stack.enter_context(open_radio())
        return self._radio

    def airspace(self, image_has_link: bool) -> "Airspace | None":
        """None where the air is real. Ask before `radio`, since it decides which devices are there."""
        return None

    def profiler(self) -> "Profiler":
        from ppgrig.bench.profiler import SamplingProfiler

        return SamplingProfiler(self.probe(), self.clock)

    def current_model(self, sensors_are_running: bool) -> CurrentModel | None:
        return None

    def stop_time_with_core(self) -> Clock | None:
        """A virtual bench makes its signal and timers wait while the core is halted, and gives that time."""
        return None

    def gaps(self) -> list[Gap]:
        """What the firmware has asked for that the board does not model. A served one tells its probe."""
        if self.source != "modelled":
            return []
        probe = self.probe()
        return parse_window(probe.read(WINDOW.start + 4, probe.read_word(WINDOW.start)))

    def forget_gaps(self) -> None:
        if self.source == "modelled":
            self.probe().write_word(WINDOW.start, 0)

    def meter(self) -> Meter | None:
        table = self.fixture.power
        if table.meter == "ppk2":
            from ppgrig.power.ppk2 import open_ppk2

            return self._stack.enter_context(open_ppk2(table, self.clock))
        if table.meter == "joulescope":
            from ppgrig.power.joulescope import open_joulescope

            return self._stack.enter_context(open_joulescope(self.clock))
        if table.meter is not None:
            from ppgrig.power.ina import InaMeter

            return InaMeter(self._meter_bus(), table, self.clock)
        return None

    def power_cycle(self) -> bool:
        """False if the bench has no switch. Close the probe and the port first."""
        if self.fixture.power_cycle is not None:
            power_cycle(self.fixture.power_cycle)
        return self.fixture.power_cycle is not None

    def _probe_id(self) -> str | None:
        return self.fixture.probe.id if self.fixture.probe else None

    def _serial_url(self) -> str:
        table = self.fixture.serial
        assert table is not None
        if not (table.url or table.usb_serial or self._probe_usb_serial):
            raise BenchFault("The port is the probe's own, and there is no probe. Mend that first.")
        return table.url or find_port(table.usb_serial or self._probe_usb_serial)

    def _meter_bus(self) -> Bus:
        assert self.fixture.power.bus is not None, "the table requires it of an INA"
        return self._i2c_bus(SensorsTable(bus=self.fixture.power.bus))

    def _i2c_bus(self, table: SensorsTable) -> Bus:
        if table.bus == "virtual":
            raise InputError(
                f"The fixture '{self.fixture.name}' has a physical probe, so give it a physical I2C bus."
            )
        return self._stack.enter_context(open_sensor_bus(table))
