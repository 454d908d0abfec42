"""Two virtual boards on one clock, joined only by wires: the first one's I2C controller, and pins.

The second board follows the first. It runs when it has work or is spoken to, a moment ahead of the first,
and what it does on the wires reaches the first at its own time.
"""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.cpu.core import State
from ppgrig.virtual.nrf52.serial_block import SerialBlock
from ppgrig.virtual.nrf52.twis import Twis
from ppgrig.virtual.timeline import NEVER, TICKS_PER_S, Action

# An address that comes while the follower is ahead waits for this much longer than it would on silicon.
_MOST_AHEAD_S = 12e-6

_Answer = TypeVar("_Answer")


class Pair:
    def __init__(
        self, leader: VirtualBoard, follower: VirtualBoard, wires: Mapping[int, int], bus: tuple[int, int]
    ) -> None:
        """`wires` go from the follower's pins to the leader's, and `bus` is the leader's SDA and SCL."""
        self.longest_stretch_s = 0.0
        self._leader, self._follower, self._wires, self._bus = leader, follower, wires, bus
        self._leading, self._following = leader.chip.timeline, follower.chip.timeline
        self._offset = self._following.now() - self._leading.now()
        self._deliveries: deque[tuple[int, Action]] = deque()
        blocks = follower.chip.wiring.all_of(SerialBlock)
        self._targets = [mode for block in blocks for mode in block.modes.values() if isinstance(mode, Twis)]
        self._target: Twis | None = None
        self._follower_outputs: list[bool | None] = []
        follower.lock, follower.ticks_per_s = leader.lock, leader.ticks_per_s
        leader.joined = follower.joined = self
        self._leading.outside_chip |= {self._follow, self._deliver}
        for address in range(128):
            leader.i2c.attach_target(address, self)
        follower.chip.pins.on_chip_side = self._follower_pins_changed
        leader.chip.pins.on_chip_side = self._leader_pins_changed

    def part(self) -> None:
        self._leader.joined = self._follower.joined = None
        self._leader.chip.pins.on_chip_side = self._follower.chip.pins.on_chip_side = None
        for action in (self._follow, self._deliver):
            self._leading.cancel(action)
            self._leading.outside_chip.discard(action)
        for address in range(128):
            self._leader.i2c.detach(address)
        for follower_pin, leader_pin in self._wires.items():
            self._follower.chip.pins.drive(follower_pin, None)
            self._leader.chip.pins.drive(leader_pin, None)

    def run(self, seconds: float, until: Callable[[], object] | None) -> None:
        with self._leader.lock:
            self._follow()  # the host may have spoken to it
            self._leader.run_alone(seconds, until)
            self._catch_up()

    def start(self, address: int, reading: bool, answer: Callable[[bool], None]) -> None:
        began = self._leading.now()

        def answered(acknowledged: bool) -> None:
            self.longest_stretch_s = max(self.longest_stretch_s, (self._leading.now() - began) / TICKS_PER_S)
            answer(acknowledged)

        self._catch_up()
        self._target = next((each for each in self._targets if self._is_on_the_bus(each)), None)
        if self._target is None:
            answer(False)
        else:
            self._target.start(address, reading, partial(self._answer_later, answered))
            self._follow()

    def write(self, data: bytes, answer: Callable[[bool], None]) -> None:
        assert self._target is not None, "it acknowledged its address"
        self._target.write(data, answer)

    def read(self, count: int, answer: Callable[[bytes], None]) -> None:
        assert self._target is not None, "it acknowledged its address"
        self._target.read(count, answer)

    def stop(self) -> None:
        target, self._target = self._target, None
        if target is not None:
            self._catch_up()
            target.stop()
            self._follow()

    def _is_on_the_bus(self, target: Twis) -> bool:
        return tuple(map(self._wires.get, target.pins or ())) == self._bus

    def _behind_ticks(self) -> int:
        return self._leading.now() + self._offset - self._following.now()

    def _catch_up(self) -> None:
        if (ticks := self._behind_ticks()) > 0:
            self._follower.run_alone(ticks / self._follower.ticks_per_s)

    def _is_idle(self) -> bool:
        core = self._follower.chip.core
        core.attend()
        return core.state is not State.RUNNING and self._following.next_alarm > self._following.now()

    def _follow(self) -> None:
        """Lets the follower work for a moment, and sets the alarm for when it next has work."""
        self._catch_up()
        if self._behind_ticks() >= 0:
            self._follower.run_alone(_MOST_AHEAD_S, self._is_idle)
        due = self._following.next_alarm if self._is_idle() else self._following.now()
        if due >= NEVER:
            self._leading.cancel(self._follow)
        else:
            self._leading.set_alarm(self._follow, max(due - self._offset, self._leading.now() + 1))

    def _answer_later(self, answer: Callable[[_Answer], None], value: _Answer) -> None:
        self._later(partial(answer, value))

    def _later(self, action: Action) -> None:
        tick = max(self._following.now() - self._offset, self._leading.now())
        self._deliveries.append((tick, action))
        self._leading.set_alarm(self._deliver, self._deliveries[0][0])

    def _deliver(self) -> None:
        _, action = self._deliveries.popleft()
        if self._deliveries:
            self._leading.set_alarm(self._deliver, self._deliveries[0][0])
        action()

    def _follower_pins_changed(self) -> None:
        outputs = list(map(self._follower.chip.pins.output, self._wires))
        if outputs != self._follower_outputs:
            self._follower_outputs = outputs
            for leader_pin, level in zip(self._wires.values(), outputs, strict=True):
                self._later(partial(self._leader.chip.pins.drive, leader_pin, level))

    def _leader_pins_changed(self) -> None:
        for follower_pin, leader_pin in self._wires.items():
            self._follower.chip.pins.drive(follower_pin, self._leader.chip.pins.output(leader_pin))
