"""A board's serial port, by path, USB serial number or URL."""

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial
from serial.tools import list_ports

from ppgrig.bench.fixture import SerialTable
from ppgrig.errors import BenchFault, InputError
from ppgrig.link.host_ports import describe_ports
from ppgrig.link.stream import Clock

# Set once: an RFC 2217 port renegotiates on every change.
_READ_TIMEOUT_S = 0.05
_LONGEST_VIRTUAL_WAIT_S = 1.0
_WRITE_TIMEOUT_S = 5.0
_READ_BYTES = 4096
_MOST_STALE_READS = 20
_USB_PACKET_BYTES = 64  # a J-Link's COM port damages longer writes while its mass storage is on

PERMISSION_HELP = "Join the group that owns it (dialout or uucp on Linux), then log in again."


class SerialStream:
    def __init__(self, port: serial.Serial, url: str, clock: Clock) -> None:
        self._port = port
        self._url = url
        self._clock = clock
        self._is_network = url.lower().startswith(("rfc2217://", "socket://"))
        self._is_virtual = url.lower().startswith("ppgrig://")

    def write(self, data: bytes) -> None:
        step = max(len(data), 1) if self._is_network else _USB_PACKET_BYTES
        try:
            for start in range(0, len(data), step):
                self._port.write(data[start : start + step])
        except OSError as error:
            raise self._lost(error) from error

    def read(self, timeout_s: float) -> bytes:
        deadline_s = self._clock.monotonic() + timeout_s
        try:
            data = self._first_byte(timeout_s) if timeout_s > 0 else b""
            while not data and (left_s := deadline_s - self._clock.monotonic()) > 0:
                data = self._first_byte(left_s)
            while len(data) < _READ_BYTES and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        except OSError as error:
            raise self._lost(error) from error
        return data

    def discard_input(self) -> None:
        """Unlike pyserial's own reset, this also drops what a USB bridge or a network still holds."""
        for _ in range(_MOST_STALE_READS):
            if not self.read(_READ_TIMEOUT_S / 2):
                break

    def _first_byte(self, left_s: float) -> bytes:
        if self._is_virtual:  # the same wait as in short steps, without stopping the board at each
            wait_s = math.ceil(min(left_s, _LONGEST_VIRTUAL_WAIT_S) / _READ_TIMEOUT_S) * _READ_TIMEOUT_S
            if wait_s != self._port.timeout:
                self._port.timeout = wait_s
        return bytes(self._port.read(1))

    def _lost(self, error: OSError) -> BenchFault:
        if "://" in self._url:
            cause = "The connection was closed. Check the server and the network."
        elif not Path(self._url).exists():
            cause = "The device is gone. Check its cable and power."
        elif others := _other_users(self._url):
            cause = f"{others} has it open too, and takes its bytes. Stop that program."
        else:
            cause = "The device is still there, but has stopped. Check its cable and power."
        return BenchFault(f"Lost the serial port {self._url} ({error}). {cause}")


@contextmanager
def open_serial(table: SerialTable, url: str, baud: int, clock: Clock) -> Iterator[SerialStream]:
    try:
        port = serial.serial_for_url(url, do_not_open=True, baudrate=baud, timeout=_READ_TIMEOUT_S)
    except ValueError as error:
        raise InputError(
            f"Cannot use the serial URL '{url}': {error}. Check [serial] in the fixture."
        ) from error
    if not url.lower().startswith("rfc2217://"):  # which refuses one
        port.write_timeout = _WRITE_TIMEOUT_S
    port.exclusive = True
    # Before opening, since a pulse on either line resets some boards.
    port.dtr, port.rts = table.dtr, table.rts
    try:
        port.open()
    except (OSError, ValueError) as error:
        raise BenchFault(f"Cannot open the serial port {url}: {_explain(error, url)}") from error
    try:
        # The exclusive lock is advisory, and a terminal program may not ask for it.
        if others := _other_users(url):
            raise BenchFault(f"{others} has the serial port {url} open, and would take its bytes. Stop it.")
        yield SerialStream(port, url, clock)
    finally:
        with suppress(OSError):  # closing at once lets a replugged port keep its name
            port.close()


def find_port(usb_serial: str) -> str:
    """The device of that USB serial number; its first, if it has several. Names change on a replug."""
    wanted = usb_serial.lower().lstrip("0")  # a J-Link pads its number for USB, but not for pyOCD
    ports = [
        port
        for port in list_ports.comports()
        if port.serial_number and port.serial_number.lower().lstrip("0") == wanted
    ]
    if not ports:
        raise BenchFault(f"No serial port has the USB serial number {usb_serial}. {_present()}")
    return min(ports, key=lambda port: (port.location or "", port.device)).device


def _present() -> str:
    ports = ", ".join(describe_ports()) or "none"
    return f"Ports present: {ports}. Check the cable, or [serial] in the fixture."


def _explain(error: Exception, url: str) -> str:
    code = getattr(error, "errno", None)
    if code == errno.EACCES:
        return f"permission denied. {PERMISSION_HELP}"
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"it is in use. {_other_users(url) or 'Another program'} has it open. Stop that program."
    if url.lower().startswith("rfc2217://") and "Could not open port" not in str(error):
        return f"{error}. Add ?ign_set_control to the URL, or serve raw TCP and use socket://."
    return f"{'there is no such port' if code == errno.ENOENT else error}. {_present()}"


def _other_users(url: str) -> str:
    """Names another process that has the device open, where /proc shows it."""
    device = os.path.realpath(url)
    # Whoever serves a pseudo-terminal keeps it open by design.
    if "://" in url or device.startswith("/dev/pts/"):
        return ""
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int(process.name) != os.getpid() and any(
                str(link.readlink()) == device for link in (process / "fd").iterdir()
            ):
                return f"Process {process.name} ({(process / 'comm').read_text().strip()})"
    return ""
