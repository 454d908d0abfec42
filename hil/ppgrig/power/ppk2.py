"""Nordic's Power Profiler Kit II as a meter."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.tools import list_ports

from ppgrig.errors import BenchFault
from ppgrig.link.host_ports import describe_ports
from ppgrig.link.stream import Clock
from ppgrig.power.meter import require_whole_stream
from ppgrig.power.ppk2_stream import RATE_HZ, Ppk2Decoder, parse_metadata
from ppgrig.power.summary import CurrentSummary
from ppgrig.power.table import PowerTable

_START, _STOP, _SWITCH, _SET_VOLTAGE, _SET_MODE, _GET_METADATA = 0x06, 0x07, 0x0C, 0x0D, 0x11, 0x19
_AMPERE_MODE, _SOURCE_MODE = 1, 2

_USB_ID = (0x1915, 0xC00A)

_QUIET_S = 0.2  # of the port, after which a stream has ended
_MOST_READS = 25  # while waiting for that, or for the metadata
_READ_BYTES = 16_384
_STOP_TIMEOUT_S = 10.0
_OFF_S, _BOOT_S = 1.0, 0.5
_MUCH_SWITCHING = 0.05


class Ppk2:
    def __init__(self, port: serial.SerialBase, table: PowerTable, clock: Clock) -> None:
        self._port = port
        self._table = table
        self._clock = clock
        self._fault: BenchFault | None = None
        self._stopping = threading.Event()
        self._reader: threading.Thread | None = None
        self._send(_STOP)  # a killed job may have left it streaming
        self._read_until_quiet()
        self._send(_GET_METADATA)
        text = self._read_until_quiet().decode(errors="replace")
        if "END" not in text:
            raise BenchFault(f"{port.port} does not answer as a PPK2 does. Check url in [power].")
        self._metadata = parse_metadata(text)
        self._send(_SET_MODE, _SOURCE_MODE if table.source else _AMPERE_MODE)
        self._send(_SET_VOLTAGE, *round(1000 * table.supply_v).to_bytes(2, "big"))
        self._send(_SWITCH, 1)

    def power_cycle(self) -> bool:
        for state, wait_s in ((0, _OFF_S), (1, _BOOT_S)):
            self._send(_SWITCH, state)
            self._clock.sleep(wait_s)
        return True

    def start(self, summary: CurrentSummary) -> None:
        self._decoder = Ppk2Decoder(self._metadata, self._table.supply_v)
        self._stopping.clear()
        # A thread, because the kit drops samples as soon as nobody drains it.
        self._reader = threading.Thread(target=self._drain, args=(summary,), name="ppgrig-ppk2", daemon=True)
        self._reader.start()
        self._send(_START)
        self._started_s = self._clock.monotonic()

    def poll(self) -> None:
        if self._fault is not None:
            raise self._fault

    def stop(self) -> list[str]:
        elapsed_s = self._clock.monotonic() - self._started_s
        self.halt()
        self.poll()
        # The counter has six bits, so it misses a loss of a multiple of 64 samples; the total does not.
        require_whole_stream("PPK2", self._decoder.samples / RATE_HZ, elapsed_s)
        held = self._decoder.held_samples / self._decoder.samples
        if held > _MUCH_SWITCHING:
            return [
                f"The PPK2 was switching range for {held:.0%} of the time. "
                "Add capacitance across the board's supply."
            ]
        return []

    def halt(self) -> None:
        if self._reader is not None:
            reader, self._reader = self._reader, None
            try:
                self._send(_STOP)
            finally:
                self._stopping.set()
                reader.join(_STOP_TIMEOUT_S)
            if reader.is_alive():
                raise BenchFault("The PPK2 does not stop streaming. Unplug it and plug it in again.")

    def _drain(self, summary: CurrentSummary) -> None:
        try:
            while (data := self._read()) or not self._stopping.is_set():
                summary.add_samples(self._decoder.decode(data), RATE_HZ)
        except BenchFault as fault:
            self._fault = fault

    def _read_until_quiet(self) -> bytes:
        received = b""
        for _ in range(_MOST_READS):
            if not (data := self._read()):
                break
            received += data
        return received

    def _read(self) -> bytes:
        with _port_errors():
            return self._port.read(_READ_BYTES)

    def _send(self, *command: int) -> None:
        with _port_errors():
            self._port.write(bytes(command))


@contextmanager
def open_ppk2(table: PowerTable, clock: Clock) -> Iterator[Ppk2]:
    """Leaves the board's power on at the end, since the probe needs it next."""
    url = table.url or _find_port()
    with _port_errors():
        port = serial.serial_for_url(url, timeout=_QUIET_S, write_timeout=_STOP_TIMEOUT_S, exclusive=True)
    with port:
        meter = Ppk2(port, table, clock)
        try:
            yield meter
        finally:
            with suppress(BenchFault):
                meter.halt()


def _find_port() -> str:
    ports = [  # on Windows, pyserial gives no product name
        port
        for port in list_ports.comports()
        if (port.vid, port.pid) == _USB_ID or "PPK2" in (port.product or "")
    ]
    kits = {port.serial_number for port in ports}
    if len(kits) != 1:
        raise BenchFault(
            f"{len(kits)} PPK2 kits are connected. Ports present: {', '.join(describe_ports()) or 'none'}. "
            "Plug one in, or give its port as url in [power]."
        )
    return min(ports, key=lambda port: (port.location or "", port.device)).device


@contextmanager
def _port_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise BenchFault(f"Cannot reach the PPK2: {error}. Check its cable, and url in [power].") from error
