"""The host's end of the link: samples in, readings out."""

import math

import numpy as np

from ppgrig.errors import InputError
from ppgrig.link.errors import LinkError, ProtocolError
from ppgrig.link.exchange import Exchange
from ppgrig.link.messages import (
    AckStatus,
    Estimate,
    Feature,
    Feed,
    GyroSampleBlock,
    Hello,
    Message,
    Recall,
    SampleBlock,
    Start,
    Status,
    Stop,
)
from ppgrig.link.stream import ByteStream, Clock
from ppgrig.samples import Reading, Samples, Wearer

_ANSWER_TIMEOUT_S = 3.0
# An algorithm this many times too slow for real time is still measured, rather than taken for hung.
_SLOWEST_ALGORITHM = 2
_READING_LATE_AFTER_S = 0.5
_MOST_RECALLS = 12
_GENDERS = (None, "female", "male")
_HEALTHS = (None, "poor", "average", "athlete")


class LinkClient:
    """The three lists run in step, hold everything since the last start, and survive an error."""

    def __init__(self, stream: ByteStream, clock: Clock) -> None:
        self.readings: list[Reading] = []
        self.heart_rate_measurements: list[bytes] = []  # 0x2A37 values, as the firmware encoded them
        self.arrivals_s: list[float] = []  # by the clock
        self.delays_s: list[float] = []  # from sending a reading's last sample to its arrival; link feed only
        self.samples_consumed = 0
        self.non_finite_readings = 0  # NaN, infinite or negative, each of which became "no reading"
        self._clock = clock
        self._exchange = Exchange(stream, clock, self._take_estimate)
        self._hello: Hello | None = None
        self._feed: Feed | None = None
        self._early: dict[int, Estimate] = {}
        self._sent_at_s = self._checked_at_s = 0.0
        self._recalls = self._firmware_bad_frames = 0

    @property
    def hello(self) -> Hello:
        assert self._hello, "handshake() comes first"
        return self._hello

    @property
    def takes_gyro(self) -> bool:
        return Feature.GYRO in self.hello.features

    @property
    def log(self) -> list[str]:
        """The firmware's last lines."""
        return list(self._exchange.log)

    @property
    def retries(self) -> int:
        return self._exchange.retries + self._recalls

    @property
    def bad_frames(self) -> int:
        """In both directions."""
        return self._exchange.decoder.bad_frames + self._firmware_bad_frames

    def handshake(self, timeout_s: float = _ANSWER_TIMEOUT_S) -> Hello:
        self._feed = None
        hello = self._exchange.greet(timeout_s)
        has_room = hello.max_block_bytes >= _largest_sample_bytes(hello)
        if not (hello.rate_hz and hello.samples_per_reading and hello.ppg_channels and has_room):
            raise ProtocolError(f"The firmware's handshake is unusable: {hello}. Check its ppg_algorithm.")
        self._hello = hello
        return hello

    def start(self, ppg_channels: int, wearer: Wearer | None = None) -> None:
        """Restarts the algorithm and the firmware's meter, for samples from send()."""
        self._start(Feed.LINK, ppg_channels, wearer or Wearer())

    def start_sensors(self, wearer: Wearer | None = None) -> None:
        """The same, for firmware that reads its chips itself until stop()."""
        self._start(Feed.SENSORS, 1, wearer or Wearer())

    def expect_sensor_faults(self) -> None:
        """The scenario causes them, so they are the firmware's to survive and no fault of the bench."""
        self._exchange.expects_sensor_faults = True

    def send(self, samples: Samples) -> list[Reading]:
        """Returns the new readings, once the firmware has consumed every sample."""
        known = len(self.readings)
        gyro = [samples.gyro_decidps] if self.takes_gyro and samples.gyro_decidps is not None else []
        kind = GyroSampleBlock if gyro else SampleBlock
        rows = np.vstack([samples.ppg_counts, samples.ambient_counts, samples.accel_mg, *gyro])
        rows = rows.T.astype("<u2")
        most = self.hello.max_block_bytes // (rows.itemsize * rows.shape[1])
        while len(rows):
            # A block ends at a reading, so that the reading's delay can be timed from it.
            until_reading = (
                self.hello.samples_per_reading - self.samples_consumed % self.hello.samples_per_reading
            )
            block, rows = rows[: min(most, until_reading)], rows[min(most, until_reading) :]
            self._send_block(kind(self.samples_consumed, block.tobytes()), len(block))
        return self.readings[known:]

    def poll(self, timeout_s: float) -> list[Reading]:
        """Waits for new readings from the sensors. The firmware is disturbed only if one is overdue."""
        known = len(self.readings)
        deadline_s = self._clock.monotonic() + timeout_s
        interval_s = self.hello.samples_per_reading / self.hello.rate_hz
        overdue_s = self._checked_at_s + interval_s + _READING_LATE_AFTER_S
        self._exchange.listen(0)
        self._exchange.listen_until(
            min(deadline_s, overdue_s), lambda: len(self.readings) > known or bool(self._early)
        )
        if self._early or (len(self.readings) == known and overdue_s <= deadline_s):
            self._synchronise(Status())
        return self.readings[known:]

    def stop(self) -> list[Reading]:
        """Stops the sensors, and returns any readings that were still to come."""
        known = len(self.readings)
        self._synchronise(Stop())
        return self.readings[known:]

    def _start(self, feed: Feed, ppg_channels: int, wearer: Wearer) -> None:
        if not 1 <= ppg_channels <= self.hello.ppg_channels:
            raise InputError(f"{self.hello.name} takes 1 to {self.hello.ppg_channels} PPG channels.")
        age_years = min(wearer.age_years or 0, 255)
        start = Start(
            feed, ppg_channels, age_years, _GENDERS.index(wearer.gender), _HEALTHS.index(wearer.health)
        )
        self._feed = None
        self.readings, self.heart_rate_measurements, self.arrivals_s, self.delays_s = [], [], [], []
        self.non_finite_readings = 0
        self._early.clear()
        self._request(start)
        self._feed = feed
        self._checked_at_s = self._clock.monotonic()

    def _send_block(self, block: SampleBlock | GyroSampleBlock, count: int) -> None:
        before = block.samples_before
        self._sent_at_s = self._clock.monotonic()
        self._synchronise(block)
        if self.samples_consumed != before + count:
            raise ProtocolError(
                f"The firmware counts {self.samples_consumed} samples of {before + count} sent."
            )

    def _synchronise(self, message: Message) -> None:
        """Makes the request, then fetches whichever readings its answer shows to have been lost."""
        self._request(message)
        self._checked_at_s = self._clock.monotonic()
        due = self.samples_consumed // self.hello.samples_per_reading if self._feed else 0
        for number in range(len(self.readings) + 1, due + 1):
            for _ in range(_MOST_RECALLS):
                if len(self.readings) >= number:
                    break
                self._recalls += 1
                self._request(Recall(number))
            if len(self.readings) < number:
                raise _reading_lost(number)

    def _request(self, message: Message) -> None:
        interval_s = self.hello.samples_per_reading / self.hello.rate_hz
        ack = self._exchange.request(message, _ANSWER_TIMEOUT_S + _SLOWEST_ALGORITHM * interval_s)
        self.samples_consumed, self._firmware_bad_frames = ack.samples_consumed, ack.bad_frames
        if ack.status == AckStatus.NO_SENSORS:
            raise InputError(f"{self.hello.name} was built without sensor drivers. Use --feed link.")
        if ack.status == AckStatus.FORGOTTEN:
            raise _reading_lost(len(self.readings) + 1)
        if ack.status != AckStatus.OK:
            raise ProtocolError(
                f"The firmware refused a {type(message).__name__} message: {ack.status.name}."
            )

    def _take_estimate(self, estimate: Estimate) -> None:
        number, remainder = (
            divmod(estimate.samples_consumed, self.hello.samples_per_reading) if self._feed else (0, 0)
        )
        if remainder:
            raise ProtocolError(
                f"The firmware gave a reading out of turn, at sample {estimate.samples_consumed}."
            )
        if number > len(self.readings):
            self._early[number] = estimate
        while next_in_turn := self._early.pop(len(self.readings) + 1, None):
            self._keep(next_in_turn)

    def _keep(self, estimate: Estimate) -> None:
        now_s = self._checked_at_s = self._clock.monotonic()
        is_sound = math.isfinite(estimate.bpm) and estimate.bpm >= 0
        self.non_finite_readings += not is_sound
        bpm = estimate.bpm if is_sound and estimate.bpm else None
        confidence = estimate.confidence if 0 < estimate.confidence <= 1 else None
        self.readings.append(Reading(estimate.samples_consumed / self.hello.rate_hz, bpm, confidence))
        self.heart_rate_measurements.append(estimate.heart_rate_measurement)
        self.arrivals_s.append(now_s)
        if self._feed == Feed.LINK:
            self.delays_s.append(now_s - self._sent_at_s)
        self.samples_consumed = max(self.samples_consumed, estimate.samples_consumed)


def _largest_sample_bytes(hello: Hello) -> int:
    return 2 * (hello.ppg_channels + (7 if Feature.GYRO in hello.features else 4))


def _reading_lost(number: int) -> LinkError:
    return LinkError(
        f"Reading {number} was lost on the link and could not be fetched again. Check the cable."
    )
