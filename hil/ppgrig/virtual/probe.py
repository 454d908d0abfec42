"""The pyOCD probe ppgrig:NAME, wired to a virtual board's debug port.

pyOCD imports this module whatever probe it is asked for, so the board is imported only on opening.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyocd.core.exceptions import ProbeError
from pyocd.core.plugin import Plugin
from pyocd.probe.debug_probe import DebugProbe

from ppgrig.virtual.deferred import deliver
from ppgrig.virtual.habits import IDEAL_PROBE, SLOW_J_LINK

if TYPE_CHECKING:
    from ppgrig.virtual.debug_port import DebugPort, MemoryAccessPort


class VirtualProbe(DebugProbe):  # type: ignore[misc]
    vendor_name = "ppgrig"
    product_name = "virtual nRF52840"
    supported_wire_protocols = (DebugProbe.Protocol.DEFAULT, DebugProbe.Protocol.SWD)
    capabilities = frozenset(
        {DebugProbe.Capability.MANAGED_AP_SELECTION, DebugProbe.Capability.MANAGED_DPBANKSEL}
    )

    @classmethod
    def get_all_connected_probes(
        cls, unique_id: str | None = None, is_explicit: bool = False
    ) -> list[DebugProbe]:
        """Hidden unless asked for by name, so that it is never taken for the one probe on a bench."""
        return [cls(unique_id or "virtual")] if is_explicit else []

    @classmethod
    def get_probe_with_id(cls, unique_id: str, is_explicit: bool = False) -> DebugProbe | None:
        return cls(unique_id or "virtual") if is_explicit else None

    def __init__(self, board_name: str) -> None:
        super().__init__()
        self._board_name = board_name
        self._open_port: DebugPort | None = None
        self._protocol: DebugProbe.Protocol | None = None

    @property
    def unique_id(self) -> str:
        return f"ppgrig:{self._board_name}"

    @property
    def wire_protocol(self) -> DebugProbe.Protocol | None:
        return self._protocol

    @property
    def is_open(self) -> bool:
        return self._open_port is not None

    @property
    def _port(self) -> "DebugPort":
        if self._open_port is None:
            raise ProbeError(f"{self.unique_id} is not open")
        return self._open_port

    def open(self) -> None:
        from ppgrig.virtual import boards
        from ppgrig.virtual.debug_port import DebugPort

        options = {} if self.session is None else self.session.options
        board = boards.board(self._board_name, options.get("target_override"))
        habits = boards.habits_of(self._board_name)
        if habits.probe == SLOW_J_LINK and options.get("jlink.device"):
            habits = replace(habits, probe=IDEAL_PROBE)
        self._open_port = DebugPort(board, habits)
        if self.session is not None and not board.follows_wall_clock:
            # pyOCD waits these out in wall time, in which this board stands still.
            self.session.options.add_back({"reset.hold_time": 0, "reset.post_delay": 0})

    def close(self) -> None:
        self._open_port = None

    def connect(self, protocol: DebugProbe.Protocol | None = None) -> None:
        if protocol not in (None, *self.supported_wire_protocols):
            raise ProbeError("an nRF52 has only SWD")
        self._protocol = DebugProbe.Protocol.SWD

    def disconnect(self) -> None:
        self._protocol = None

    def set_clock(self, frequency: float) -> None:
        """A transfer takes the same virtual time at any clock."""

    def reset(self) -> None:
        self.assert_reset(True)
        self.assert_reset(False)

    def assert_reset(self, asserted: bool) -> None:
        self._port.drive_reset_pin(asserted)

    def is_reset_asserted(self) -> bool:
        return self._port.reset_pin_asserted

    def read_dp(self, addr: int, now: bool = True) -> int | Callable[[], int]:
        return deliver(self._port.read_dp(addr), now)

    def write_dp(self, addr: int, data: int) -> None:
        self._port.write_dp(addr, data)

    def read_ap(self, addr: int, now: bool = True) -> int | Callable[[], int]:
        return deliver(self._port.read_ap(addr), now)

    def write_ap(self, addr: int, data: int) -> None:
        self._port.write_ap(addr, data)

    def read_ap_multiple(
        self, addr: int, count: int = 1, now: bool = True
    ) -> list[int] | Callable[[], list[int]]:
        return deliver([self._port.read_ap(addr) for _ in range(count)], now)

    def write_ap_multiple(self, addr: int, values: Sequence[int]) -> None:
        for value in values:
            self._port.write_ap(addr, value)

    def get_memory_interface_for_ap(self, ap_address: Any) -> "MemoryAccessPort | None":
        return self._port.memory if ap_address.nominal_address == 0 else None


class VirtualProbePlugin(Plugin):  # type: ignore[misc]
    name = "ppgrig"
    description = "ppgrig's virtual nRF52840"

    def load(self) -> type[VirtualProbe]:
        return VirtualProbe
