"""A virtual bench whose sensors are a second virtual board, which runs the stand-in image."""

from contextlib import ExitStack

from ppgdrivers import Bus
from ppgrig.bench.fixture import Fixture
from ppgrig.bench.stand_in import cue_recording
from ppgrig.bench.virtual.bench import VirtualBench
from ppgrig.bench.virtual.wiring import require_pin
from ppgrig.recordings.recording import Recording
from ppgrig.sensor_use import Tally
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.pair import Pair
from ppgrig.virtual.sensors.host_bus import HostBus


class VirtualPair(VirtualBench):
    def __init__(self, fixture: Fixture, stack: ExitStack) -> None:
        super().__init__(fixture, stack)
        assert fixture.stand_in is not None, "the opener checks"
        self._stand_in_board = second = VirtualBench(fixture.stand_in_alone(), stack)
        second.clock = self.clock
        ours = fixture.stand_in.pins.by_wire
        theirs = (fixture.stand_in.device_pins or fixture.stand_in.pins).by_wire
        for pin in theirs.values():
            require_pin(self.board, pin, "[stand_in.device_pins]")
        ends = {wire: fixture.virtual.miswired.get(wire, wire) for wire in ours}
        wires = {ours[wire]: theirs[end] for wire, end in ends.items() if end != "nothing" and end in theirs}
        self.pair = Pair(self.board, second.board, wires, (theirs["sda"], theirs["scl"]))
        stack.callback(self.pair.part)

    def sensor_bus(self) -> Bus:
        return HostBus(self.board.i2c, self.clock, self._sensors_table.speed_hz)

    def sensor_tally(self) -> Tally | None:
        return self.stand_in().tally()

    def _cue(self, recording: Recording) -> None:
        cue_recording(self.stand_in(), recording)

    def _sensor_wires(self) -> I2cBus:
        """The Python chips are on no bus. They stay off, and so out of the modelled current."""
        return I2cBus()
