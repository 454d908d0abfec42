"""What only a virtual bench can do with the air in a run: disturb it, watch it and capture it."""

import io
from collections.abc import Sequence
from copy import copy
from functools import partial

from bumble.device import Connection
from bumble.hci import HCI_ErrorCode as Reason

from ppgrig.bench.virtual.air import Air
from ppgrig.bench.virtual.current import RadioDuty
from ppgrig.errors import BenchFault, FirmwareFailure, RigError
from ppgrig.radio_faults import RadioFault
from ppgrig.virtual.air.capture import AirCapture, HciCapture
from ppgrig.virtual.air.sniffer import Sniffer
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.errors import NotModelled
from ppgrig.virtual.timeline import TICKS_PER_S

_TIME_OUTS = (Reason.CONNECTION_TIMEOUT_ERROR, Reason.CONNECTION_FAILED_TO_BE_ESTABLISHED_ERROR)
_LONGEST_ADVERTISING_INTERVAL_S = 10.25


class Airspace:
    def __init__(self, air: Air, board: VirtualBoard, uses_own_radio: bool) -> None:
        """`uses_own_radio` is false where a device of the bench's sends the readings."""
        self.uses_own_radio = uses_own_radio
        self.hang_ups: dict[float, str] = {}  # links that the firmware ended or let lapse: when, and how
        self._air, self._board = air, board
        self._sniffer, self._capture = Sniffer(), io.BytesIO()
        self._zero_tick = 0
        self._duty: RadioDuty | None = None
        air.central.on(air.central.EVENT_CONNECTION, self._on_connection)

    def watch(self, capturing: bool) -> None:
        """Call as the firmware starts, which is time 0. What an earlier start showed is forgotten."""
        air, clock = self._air, self._board.clock
        self._zero_tick, zero_s = air.medium.timeline.now(), clock.monotonic()
        self._sniffer, self._capture, self.hang_ups = Sniffer(), io.BytesIO(), {}
        air.medium.observers[:] = [self._sniffer]
        if capturing and self.uses_own_radio:
            air.medium.observers.append(AirCapture(self._capture, self._zero_tick))
        elif capturing:
            air.relay_host.snooper = HciCapture(self._capture, lambda: clock.monotonic() - zero_s)

    def begin_signal(self, faults: Sequence[RadioFault]) -> None:
        """Their times count from now."""
        self._air.medium.disturb(faults)
        self._duty = RadioDuty(self._board)

    def on_air_percent(self) -> float | None:
        """Since the signal began."""
        return None if self._duty is None else round(100 * sum(copy(self._duty).shares()), 4)

    def capture(self) -> bytes:
        return self._capture.getvalue()

    @property
    def first_advertisement_s(self) -> float | None:
        return self._since_zero_s(self._sniffer.first_advertisement)

    @property
    def connection_s(self) -> float | None:
        """The end of the first request that the firmware took up."""
        return self._since_zero_s(self._sniffer.first_connection)

    @property
    def host_error(self) -> str | None:
        """After one, the host may have dropped a reading or left the firmware waiting."""
        error = self._air.loop.first_error
        return None if error is None else f"The virtual BLE host failed with {type(error).__name__}: {error}."

    def explain(self, fault: BenchFault, was_found: bool) -> RigError:
        """Only the scenario is in the way here, so the air shows whose fault a missing link is."""
        sniffer = self._sniffer
        if not self.uses_own_radio or (sniffer.first_advertisement is None and self._air.relays):
            return fault  # firmware with the link library need have no stack
        if self.host_error:
            return BenchFault(f"{fault} {self.host_error}")
        if sniffer.advertised_extended:
            return NotModelled(
                "The firmware uses extended advertising, which the virtual central does not follow. "
                f"Use legacy advertising, or a physical board. {fault}"
            )
        is_off = " It has put the chip in System OFF." if self._board.chip.is_off else ""
        if sniffer.first_advertisement is None:
            return FirmwareFailure(
                f"The firmware's radio sent no advertisement.{is_off} "
                "If it starts late, raise timeout_s in [ble]. Nothing presses its buttons."
            )
        if not was_found and sniffer.advertiser is not None:
            return BenchFault(
                f"{fault} The firmware advertises as '{sniffer.advertiser}': give that as device in [ble]."
            )
        quiet_s = self._seconds_since(max(sniffer.last_invitation or 0, sniffer.last_data or 0))
        if sniffer.last_invitation is None:
            return FirmwareFailure("The firmware advertises, but not as a device that takes connections.")
        if quiet_s > _LONGEST_ADVERTISING_INTERVAL_S:
            return FirmwareFailure(
                f"The firmware did not come back on the air: it has not advertised for {quiet_s:.0f} s, "
                f"and has no BLE link.{is_off}"
            )
        return fault

    def _on_connection(self, connection: Connection) -> None:
        connection.on(connection.EVENT_DISCONNECTION, partial(self._on_disconnection, connection))

    def _on_disconnection(self, connection: Connection, reason: int) -> None:
        quiet_s = self._seconds_since(self._sniffer.last_damage or self._zero_tick)
        was_disturbed = (
            self._sniffer.last_damage is not None
            and quiet_s <= connection.parameters.supervision_timeout / 1000
        )
        if reason in _TIME_OUTS and not was_disturbed:
            self.hang_ups[self._board.clock.monotonic()] = "stopped answering"
        elif reason not in (*_TIME_OUTS, Reason.CONNECTION_TERMINATED_BY_LOCAL_HOST_ERROR):
            self.hang_ups[self._board.clock.monotonic()] = f"ended it with reason 0x{reason:02X}"

    def _seconds_since(self, tick: int) -> float:
        return (self._air.medium.timeline.now() - tick) / TICKS_PER_S

    def _since_zero_s(self, tick: int | None) -> float | None:
        return None if tick is None else round((tick - self._zero_tick) / TICKS_PER_S, 6)
