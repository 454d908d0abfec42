"""Opening the host's I2C bus, with errors that say what to plug in or set."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout, suppress
from typing import Any

from ppgdrivers.bus import BlinkaBus, SMBus
from ppgdrivers.errors import NoBusError

_ENABLE_ON_PI = "On a Raspberry Pi, enable I2C with `sudo raspi-config nonint do_i2c 0`."
_JOIN_GROUP = "Add yourself to the i2c group and log in again."
_NO_BLINKA_BUS = f"{_ENABLE_ON_PI} On a PC, plug in an FT232H and set BLINKA_FT232H=1."
_NO_FT232H = (
    "Plug in an FT232H and install libusb. On Linux, give yourself access to USB device 0403:6014 with a "
    "udev rule; on Windows, give it the libusbK driver."
)


@contextmanager
def open_blinka() -> Iterator[BlinkaBus]:
    """The default bus of the board that Blinka detects. Linux sets its speed at boot."""
    with _blinka_bus("Blinka's I2C bus", _NO_BLINKA_BUS, 100_000, {}) as bus:
        yield bus


@contextmanager
def open_ft232h(url: str | None = None, *, speed_hz: int = 100_000) -> Iterator[BlinkaBus]:
    """An FT232H through Blinka. An `ftdi://` URL chooses one of several."""
    variables = {"BLINKA_FT232H": url or os.environ.get("BLINKA_FT232H") or "1"}
    with _blinka_bus("the FT232H", _NO_FT232H, speed_hz, variables) as bus:
        yield bus


@contextmanager
def open_smbus(bus: int | str = 1) -> Iterator[SMBus]:
    """A Linux bus through smbus2, by number or by path."""
    path = f"/dev/i2c-{bus}" if isinstance(bus, int) else bus
    try:
        import smbus2
    except ImportError as error:
        raise NoBusError(f"Cannot open {path}: smbus2 needs Linux. Use an FT232H here.") from error
    with closing(smbus2.SMBus()) as opened:
        try:
            opened.open(path)
        except PermissionError as error:
            raise NoBusError(f"Cannot open {path}: permission denied. {_JOIN_GROUP}") from error
        except OSError as error:
            raise NoBusError(
                f"Cannot open {path} as an I2C bus: {error.strerror}. {_ENABLE_ON_PI} "
                "Elsewhere, run `sudo modprobe i2c-dev` and list the buses with `i2cdetect -l`."
            ) from error
        yield opened


@contextmanager
def _blinka_bus(what: str, advice: str, speed_hz: int, variables: dict[str, str]) -> Iterator[BlinkaBus]:
    try:
        # Without this variable Blinka may stop to ask about installing packages. It also prints warnings.
        with _environment({"BLINKA_SKIP_DEPENDENCY_CHECK": "1", **variables}), redirect_stdout(io.StringIO()):
            bus = _construct(speed_hz, wants_ft232h=bool(variables))
    except Exception as error:  # Blinka, pyftdi and pyusb share no base class for their errors
        reason, _, blinkas_advice = " ".join(str(error).split()).partition(". ")
        if "pip install" in blinkas_advice:
            advice = blinkas_advice
        elif isinstance(error, PermissionError) and not variables:
            advice = _JOIN_GROUP
        raise NoBusError(f"Cannot open {what}: {reason.rstrip('.')}. {advice}") from error
    # Blinka has no public way to pyftdi's controller, which also outlives deinit().
    controller = getattr(getattr(bus, "_i2c", None), "_i2c", None)
    with ExitStack() as stack:
        stack.callback(bus.deinit)
        if controller and hasattr(controller, "set_retry_count"):
            stack.callback(_close_adapter, controller)
            _tune_adapter(controller)
        yield bus


def _tune_adapter(controller: Any) -> None:
    controller.set_retry_count(1)  # the drivers retry, and count
    try:
        # pyftdi waits out this timer after every transfer, and its default of 16 ms is a whole 64 Hz period.
        controller.ftdi.set_latency_timer(1)
    except OSError as error:
        raise NoBusError(f"Cannot set up the FT232H: {error}. Plug it in again, without a hub.") from error


def _close_adapter(controller: Any) -> None:
    with suppress(OSError):  # it may have been unplugged, which is the error that matters
        controller.close()


def _construct(speed_hz: int, wants_ft232h: bool) -> Any:
    import board
    import busio

    if wants_ft232h and not board.detector.board.ftdi_ft232h:
        raise RuntimeError("Blinka was imported before BLINKA_FT232H was set, and keeps its first choice")
    if board.SCL is None:
        raise RuntimeError("this machine has no I2C pins")
    return busio.I2C(board.SCL, board.SDA, frequency=speed_hz)


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)
