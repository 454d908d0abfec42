"""What the firmware has asked of the virtual board that the board does not model."""

import json
from dataclasses import astuple, replace

from ppgrig.virtual.cpu.core import BKPT, Core
from ppgrig.virtual.gap import Gap, Reliance
from ppgrig.virtual.timeline import Timeline

__all__ = ["Gaps", "Reliance"]

_MOST_IN_WINDOW = 200


class Gaps:
    """One list, in the order of meeting. It outlasts resets, since a gap may be what caused them."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline = core, timeline
        self._found: dict[str, Gap] = {}
        self._probed_at = (0, 0)  # the tick, and the core's count of cycles
        self._window = b""

    def note(self, what: str, reliance: Reliance = Reliance.USED) -> None:
        known = self._found.get(what)
        if known is None:
            self._found[what] = Gap(what, self._core.meter.pc(), reliance)
            if reliance is Reliance.PROBED:
                self._probed_at = self._timeline.now(), self._core.meter.cycles
        elif reliance > known.reliance:
            self._found[what] = replace(known, reliance=reliance)

    def firmware_gave_up(self) -> None:
        """It has reset the chip, so what it probed for may have mattered."""
        if not self._core.meter.cfsr:
            self._found = {what: _suspected(gap) for what, gap in self._found.items()}

    def found(self) -> list[Gap]:
        """Firmware that finds something absent and gives up halts or spins, without a fault."""
        tick, cycles = self._probed_at
        mostly_asleep = 2 * (self._core.meter.cycles - cycles) < self._timeline.now() - tick
        if self._core.meter.cfsr:
            return [_cleared(gap) for gap in self._found.values()]
        if mostly_asleep and not self._core.meter.dfsr & BKPT:
            return list(self._found.values())
        return [_suspected(gap) for gap in self._found.values()]

    def forget(self) -> None:
        self._found.clear()

    def read_window(self, offset: int, size: int) -> int:
        if offset == 0:
            text = json.dumps([astuple(gap) for gap in self.found()[:_MOST_IN_WINDOW]]).encode()
            self._window = len(text).to_bytes(4, "little") + text
        return int.from_bytes(self._window[offset : offset + size], "little")


def _suspected(gap: Gap) -> Gap:
    return replace(gap, reliance=max(gap.reliance, Reliance.POSSIBLE))


def _cleared(gap: Gap) -> Gap:
    """A pin or a bus with nothing on it does not make the core fault."""
    return replace(gap, reliance=Reliance.PROBED) if gap.reliance is Reliance.POSSIBLE else gap
