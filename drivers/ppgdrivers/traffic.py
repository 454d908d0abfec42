"""Recording bus traffic and playing it back, so that a real chip's behaviour can become a test.

A file is JSON lines: a header, then one line for each transfer with its bytes in hex.
"""

import json
import math
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ppgdrivers.bus import Bus, is_nack, transport_for
from ppgdrivers.clock import Clock, finest
from ppgdrivers.errors import ReplayError

_VERSION = 1
_VERSION_KEY = "ppgdrivers_traffic"


class _NeverLocked:
    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        """The wrapped bus, if there is one, is locked for each transfer."""


class RecordingBus(_NeverLocked):
    """Passes transfers on to `bus` and writes each to a new file at `path`, failures included."""

    def __init__(self, bus: Bus, path: str | os.PathLike[str], *, clock: Clock = time) -> None:
        self._transport = transport_for(bus, clock)
        self.max_read_bytes = self._transport.max_read_bytes
        self._clock = finest(clock)
        self._started_s = self._clock.monotonic()
        try:
            self._file = Path(path).open("x", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise ReplayError(f"Cannot create {path}: {error.strerror}. Choose another path.") from error
        self._write_line({_VERSION_KEY: _VERSION, "max_read_bytes": self.max_read_bytes})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def writeto(self, address: int, buffer: bytes) -> None:
        self.writeto_then_readfrom(address, buffer, bytearray())

    def writeto_then_readfrom(self, address: int, buffer_out: bytes, buffer_in: bytearray) -> None:
        line: dict[str, object] = {"address": address, "write": buffer_out.hex(), "count": len(buffer_in)}
        try:
            if buffer_in:
                buffer_in[:] = self._transport.read(address, buffer_out[0], len(buffer_in))
            else:
                self._transport.write(address, buffer_out[0], buffer_out[1:])
        except OSError as error:
            text = "NACK" if is_nack(error) else error.strerror or str(error)
            self._write_transfer(line | {"error": text, "errno": error.errno})
            raise
        self._write_transfer(line | {"read": buffer_in.hex()})

    def _write_transfer(self, line: dict[str, object]) -> None:
        self._write_line({"t_s": round(self._clock.monotonic() - self._started_s, 6), **line})

    def _write_line(self, line: dict[str, object]) -> None:
        try:
            self._file.write(json.dumps(line) + "\n")
        except OSError as error:  # as an OSError it would pass for a bus failure and be retried
            raise ReplayError(
                f"Cannot write {self._file.name}: {error.strerror}. Free some space."
            ) from error


@dataclass(frozen=True)
class _Transfer:
    line: int
    t_s: float
    request: tuple[int, bytes, int]
    answer: bytes | OSError


class ReplayBus(_NeverLocked):
    """Answers as the recorded chips did. Pass it as `clock=` too, to replay without waiting."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self.max_read_bytes, self._transfers = _load(Path(path))
        self._next = 0
        self._now_s = 0.0

    @property
    def remaining(self) -> int:
        """Recorded transfers that have not been asked for."""
        return len(self._transfers) - self._next

    def monotonic(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += seconds

    def writeto(self, address: int, buffer: bytes) -> None:
        self.writeto_then_readfrom(address, buffer, bytearray())

    def writeto_then_readfrom(self, address: int, buffer_out: bytes, buffer_in: bytearray) -> None:
        request = (address, bytes(buffer_out), len(buffer_in))
        if not self.remaining:
            raise ReplayError(f"{self._path} ends before {_describe(*request)}. Record a longer run.")
        transfer = self._transfers[self._next]
        if transfer.request != request:
            raise ReplayError(
                f"{self._path} line {transfer.line} has {_describe(*transfer.request)}, but the driver made "
                f"{_describe(*request)}. If that change is meant, record the file again."
            )
        self._next += 1
        self._now_s = max(self._now_s, transfer.t_s)
        if isinstance(transfer.answer, OSError):
            raise transfer.answer
        buffer_in[:] = transfer.answer


def _describe(address: int, written: bytes, count: int) -> str:
    return f"a transfer to 0x{address:02X} that writes {written.hex(' ')} and reads {count} bytes"


def _load(path: Path) -> tuple[int, list[_Transfer]]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ReplayError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    text = data.decode(json.detect_encoding(data), errors="replace")
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    number, header_line = lines[0] if lines else (1, "")
    try:
        header = json.loads(header_line)
        version = header[_VERSION_KEY]
        if version == _VERSION:
            max_read_bytes, transfers = int(header["max_read_bytes"]), []
            for number, line in lines[1:]:
                transfers.append(_parse(number, json.loads(line)))
            return max_read_bytes, transfers
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ReplayError(
            f"{path} line {number} is not what RecordingBus writes ({error!r}). Mend it or record again."
        ) from error
    raise ReplayError(f"{path} has traffic format {version!r}, not {_VERSION}. Upgrade ppgrig.")


def _parse(number: int, line: dict[str, Any]) -> _Transfer:
    t_s, count = float(line["t_s"]), int(line["count"])
    if not math.isfinite(t_s):
        raise ValueError(f"a time of {t_s}")
    answer = OSError(line["errno"], line["error"]) if "error" in line else bytes.fromhex(line["read"])
    if isinstance(answer, bytes) and len(answer) != count:
        raise ValueError(f"{len(answer)} bytes for a read of {count}")
    return _Transfer(number, t_s, (int(line["address"]), bytes.fromhex(line["write"]), count), answer)
