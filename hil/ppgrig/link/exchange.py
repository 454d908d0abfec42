"""Requests that get their answer over a stream that drops, damages and repeats bytes."""

from collections import deque
from collections.abc import Callable

from ppgrig.errors import FirmwareFailure
from ppgrig.link.errors import LinkRebooted, LinkSilent, MalformedMessage, ProtocolError, SensorFault
from ppgrig.link.framing import FrameDecoder, encode_frame
from ppgrig.link.messages import (
    Ack,
    AckStatus,
    Boot,
    Estimate,
    Greet,
    Hello,
    Log,
    Message,
    SensorCause,
    SensorError,
    SensorTrouble,
    decode_message,
    encode_message,
)
from ppgrig.link.stream import ByteStream, Clock

_RESEND_AFTER_S = 0.25
_MOST_PADDING_BYTES = 255
_KEPT_LOG_LINES = 50
_MOST_STALE_READS = 64
_TIME_RESOLUTION_S = 1e-6

_CHIPS = {0x5B: "BH1790GLC", 0x6A: "LSM6DSL", 0x6B: "LSM6DSL"}
_SENSOR_ADVICE = {
    SensorCause.ADDRESS_NACK: "nothing answered. Check the chip's power and the SDA and SCL wires",
    SensorCause.DATA_NACK: "the chip refused a byte. Check the wires and the pull-ups",
    SensorCause.BUS_TIMEOUT: "the transfer never ended. Check whether SDA or SCL is held low",
    SensorCause.WRONG_ID: "its ID reads {value:#04x}. Check which chip is fitted",
    SensorCause.NOT_READY: "it never became ready. Power-cycle the board",
    SensorCause.LOST_SETTINGS: "it lost its settings, as in a brown-out. Check the chip's supply",
}


class Exchange:
    """One request is in flight at a time, which is the protocol's flow control."""

    def __init__(self, stream: ByteStream, clock: Clock, on_estimate: Callable[[Estimate], None]) -> None:
        self.retries = 0
        self.expects_sensor_faults = False  # because the scenario causes them
        self.log: deque[str] = deque(maxlen=_KEPT_LOG_LINES)
        self.decoder = FrameDecoder()
        self._stream = stream
        self._clock = clock
        self._on_estimate = on_estimate
        self._sequence = 0
        self._last_log_sequence: int | None = None
        self._padding = b""
        self._is_greeted = False
        self._request: Message = Greet()
        self._answer: Message | None = None

    def greet(self, timeout_s: float) -> Hello:
        self._is_greeted = False
        self._padding = bytes(_MOST_PADDING_BYTES)
        self._request = Greet()
        # What an earlier image left in the buffers must not pass for the answer.
        for _ in range(_MOST_STALE_READS):
            if not self.listen(0):
                break
        hello = self._ask(self._request, timeout_s)
        assert isinstance(hello, Hello)
        self._padding = bytes(hello.padding_bytes)
        self.retries = 0  # greeting a board that is still starting says nothing of the cable
        return hello

    def request(self, message: Message, timeout_s: float) -> Ack:
        ack = self._ask(message, timeout_s)
        assert isinstance(ack, Ack)
        if ack.status == AckStatus.NOT_GREETED:
            raise _rebooted()
        return ack

    def listen(self, timeout_s: float) -> bool:
        """Handles what arrives first. Returns whether anything did."""
        data = self._stream.read(timeout_s)
        for body in self.decoder.feed(data):
            try:
                self._handle(*decode_message(body))
            except MalformedMessage as error:
                raise ProtocolError(
                    f"The firmware sent a message that cannot be read: {error}. "
                    "Rebuild it with this ppgrig's link library."
                ) from error
        return bool(data)

    def listen_until(self, deadline_s: float, is_done: Callable[[], bool]) -> bool:
        while not is_done() and (left_s := deadline_s - self._clock.monotonic()) > _TIME_RESOLUTION_S:
            self.listen(left_s)
        return is_done()

    def _ask(self, message: Message, timeout_s: float) -> Message:
        self._sequence = (self._sequence + 1) & 0xFFFF
        self._request, self._answer = message, None
        frame = encode_frame(encode_message(self._sequence, message)) + self._padding
        bad_frames_before = self.decoder.bad_frames
        deadline_s = self._clock.monotonic() + timeout_s
        while True:
            self._stream.write(frame)
            self.listen_until(self._clock.monotonic() + _RESEND_AFTER_S, lambda: self._answer is not None)
            if self._answer is not None:
                return self._answer
            if self._clock.monotonic() >= deadline_s:
                raise _silent(message, timeout_s, self.decoder.bad_frames - bad_frames_before)
            self.retries += 1

    def _handle(self, sequence: int, message: Message | None) -> None:
        match message:
            case Log() if sequence != self._last_log_sequence:
                self._last_log_sequence = sequence
                self.log.append(message.line)
            case Hello() if sequence == self._sequence and isinstance(self._request, Greet):
                self._is_greeted = True
                self._answer = message
            case _ if not self._is_greeted:
                pass
            case Ack() if sequence == self._sequence and not isinstance(self._request, Greet):
                self._answer = message
            case Estimate():
                self._on_estimate(message)
            case Boot():
                raise _rebooted()
            case SensorError() if sequence == self._sequence or isinstance(message, SensorTrouble):
                self._handle_sensor_error(message)

    def _handle_sensor_error(self, error: SensorError) -> None:
        if not self.expects_sensor_faults:
            raise _sensor_fault(error)
        if not isinstance(error, SensorTrouble):
            raise FirmwareFailure(
                f"The firmware gave up on the {_name_chip(error)}, and so did not recover from the "
                "scenario's sensor fault. Make it try again."
            )


def _silent(message: Message, timeout_s: float, bad_frames: int) -> LinkSilent:
    what = "the handshake" if isinstance(message, Greet) else f"a {type(message).__name__} message"
    advice = f"{bad_frames} damaged frames came: check the baud rate" if bad_frames else "Check the port"
    return LinkSilent(f"The firmware did not answer {what} within {timeout_s:.1f} s. {advice} and the cable.")


def _rebooted() -> LinkRebooted:
    return LinkRebooted(
        "The board rebooted during the run. Check its power, its watchdog and the reset line."
    )


def _name_chip(error: SensorError) -> str:
    return f"{_CHIPS.get(error.address, 'sensor')} at {error.address:#04x}, register {error.register:#04x}"


def _sensor_fault(error: SensorError) -> SensorFault:
    advice = _SENSOR_ADVICE[error.cause].format(value=error.value)
    return SensorFault(f"The firmware could not use the {_name_chip(error)}: {advice}.")
