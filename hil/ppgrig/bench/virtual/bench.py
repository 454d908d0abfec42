"""The virtual bench: a board, the chips on its I2C bus, a radio and a model of its current."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from ppgdrivers import Bus
from ppgdrivers.clock import HOST_CLOCK
from ppgrig.bench.fixture import VIRTUAL_PREFIX, Fixture
from ppgrig.bench.parts import Bench, CurrentModel
from ppgrig.bench.profiler import Profiler
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.serial_port import open_serial
from ppgrig.bench.streams import Port
from ppgrig.bench.virtual.air_names import names_own_radio
from ppgrig.bench.virtual.current import Supply, WatchCurrent
from ppgrig.bench.virtual.profiler import ExactProfiler
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.bench.virtual.wiring import wire_board
from ppgrig.errors import InputError
from ppgrig.link.stream import Clock
from ppgrig.recordings.recording import Recording
from ppgrig.sensor_use import Tally
from ppgrig.virtual import boards
from ppgrig.virtual.board import VirtualBoard, WaitingClock
from ppgrig.virtual.cpu.states import State
from ppgrig.virtual.gap import Gap
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.ina import InaModel
from ppgrig.virtual.sensors.host_bus import HostBus

if TYPE_CHECKING:
    from ppgrig.bench.virtual.air import Air
    from ppgrig.bench.virtual.airspace import Airspace
    from ppgrig.bench.virtual.relay import Relay
    from ppgrig.ble.radio import Radio

_URL_PREFIX = "ppgrig://"
_METER_BUS_HZ = 400_000


class VirtualBench(Bench):
    wiring_can_fail = False

    def __init__(self, fixture: Fixture, stack: ExitStack) -> None:
        super().__init__(fixture, stack)
        name = (super()._probe_id() or "virtual").removeprefix(VIRTUAL_PREFIX)
        # Each thread has a board of its own, as each process has.
        on_main_thread = threading.current_thread() is threading.main_thread()
        self._name = name if on_main_thread else f"{name}-{threading.get_ident()}"
        boards.register_url_handler()
        target = fixture.probe.target if fixture.probe else None
        self._names_own_radio = names_own_radio(fixture.ble.device)
        if self._names_own_radio:
            boards.discard(self._name)  # or a run would depend on the bonds and clock that the last one left
        self._board = boards.board_with(self._name, target, fixture.virtual.habits())
        self.clock = WaitingClock(self._board)
        self._host_has_own_sensors = fixture.sensors is not None and fixture.sensors.bus != "virtual"
        self._board.follows_wall_clock = False
        self.sensor_clock = HOST_CLOCK if self._host_has_own_sensors else self._board.clock
        self._sensors_table = fixture.sensors or SensorsTable()
        self._relay: Relay | None = None
        self._wires = stack.enter_context(ExitStack())
        wire_board(self._board, fixture)
        self._switch_on()
        if fixture.virtual.watchdog_s is not None:
            self._board.chip.watchdog.leave_running(fixture.virtual.watchdog_s)

    @property
    def board(self) -> VirtualBoard:
        return self._board

    @contextmanager
    def serial_port(self, baud: int) -> Iterator[Port]:
        table = self.fixture.serial
        assert table is not None, "the plan checks for a [serial] table"
        if table.usb_serial or not (table.url or _URL_PREFIX).startswith(_URL_PREFIX):
            with super().serial_port(baud):  # so that an absent port is reported as that
                raise InputError(
                    f'Only url = "{_URL_PREFIX}virtual" reaches the virtual board. Mend [serial].'
                )
        with open_serial(table, _URL_PREFIX + self._name, baud, self.clock) as port:
            yield _Overheard(port, self._overhear)

    @contextmanager
    def rtt_port(self, address: int | None) -> Iterator[Port]:
        with super().rtt_port(address) as port:
            yield _Overheard(port, self._overhear)

    def sensor_bus(self) -> Bus:
        return super().sensor_bus() if self._host_has_own_sensors else self._sensors.host_bus

    def play(self, recording: Recording, to_host: bool) -> bool:
        if to_host and self._host_has_own_sensors:
            return False
        self._cue(recording)
        if self._relay is not None:
            self._relay.wear_strap(recording)
        return True

    def sensor_tally(self) -> Tally | None:
        with self._board.lock:
            return self._sensors.tally()

    def radio(self) -> "Radio":
        if self._relay is None:
            self._open_air(relays=True, has_strap=True)
        return super().radio()

    def airspace(self, image_has_link: bool) -> "Airspace":
        from ppgrig.bench.virtual.airspace import Airspace

        has_strap = image_has_link or self.fixture.ble.reference is not None
        air = self._open_air(relays=image_has_link, has_strap=has_strap)
        return Airspace(air, self._board, uses_own_radio=self._names_own_radio or not image_has_link)

    def profiler(self) -> Profiler:
        return ExactProfiler(self._board)

    def current_model(self, sensors_are_running: bool) -> CurrentModel:
        real = sensors_are_running and not self._host_has_own_sensors
        return WatchCurrent(self._supply, None if real else self._sensors_table)

    def stop_time_with_core(self) -> Clock | None:
        if self._board.joined:  # a stand-in's chip goes on
            return None
        self._board.chip.stops_with_core = True
        self._stack.callback(setattr, self._board.chip, "stops_with_core", False)
        return self._board.clock

    def gaps(self) -> list[Gap]:
        with self._board.lock:
            return self._board.chip.gaps.found()

    def forget_gaps(self) -> None:
        with self._board.lock:
            self._board.chip.gaps.forget()

    def power_cycle(self) -> bool:
        super().power_cycle()
        self._switch_on()
        return True

    def _open_air(self, relays: bool, has_strap: bool) -> "Air":
        from ppgrig.bench.virtual.air import open_air
        from ppgrig.bench.virtual.relay import Relay

        air = self._stack.enter_context(open_air(self._board, self.fixture.virtual.ble, relays, has_strap))
        self._radio, self._relay = air.radio, Relay(air)
        return air

    def _switch_on(self) -> None:
        self._board.power_cycle()
        self._sensors = VirtualSensors(self._sensor_wires(), self._board.clock, self._sensors_table)
        self._wires.close()
        self._wires.callback(self._sensors.wire_interrupts(self._board).unplug)
        self._supply = Supply(self._board, self._sensors, self.fixture.power.model)

    def _cue(self, recording: Recording) -> None:
        # The image that was there before has run while the probe attached, and may have set them up.
        if self._board.chip.core.state is State.HALTED:
            self._sensors.power_up()
        self._sensors.play(recording)

    def _sensor_wires(self) -> I2cBus:
        return self._board.i2c

    def _probe_id(self) -> str:
        return VIRTUAL_PREFIX + self._name

    def _meter_bus(self) -> Bus:
        table = self.fixture.power
        if table.bus != "virtual" or table.meter is None or table.shunt_ohm is None:
            return super()._meter_bus()
        wires = I2cBus()
        chip = InaModel(table.meter, table.shunt_ohm, table.supply_v, self.clock.monotonic, self._charge_c)
        wires.attach(table.address, chip)
        return HostBus(wires, self.clock, _METER_BUS_HZ)

    def _charge_c(self) -> float:
        return self._supply.charge_c()  # of whichever supply the last power cycle made

    def _overhear(self, data: bytes) -> None:
        if self._relay is not None:
            self._relay.hear(data)


class _Overheard:
    def __init__(self, port: Port, overhear: Callable[[bytes], None]) -> None:
        self._port = port
        self._overhear = overhear
        self.write = port.write
        self.discard_input = port.discard_input

    def read(self, timeout_s: float) -> bytes:
        data = self._port.read(timeout_s)
        self._overhear(data)
        return data
