"""The live feed: the host's drivers read the sensors, and their samples are put on the image's rate."""

import math
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from ppgdrivers import STANDARD_GRAVITY, Bus, Clock, WristSample
from ppgdrivers.resampler import Resampler
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.sensor_stream import stream_sensors
from ppgrig.errors import BenchFault
from ppgrig.samples import Samples

_BLOCKS_HZ = 8  # sending a block must fit between two PPG deadlines
_LONGEST_GAP_S = 0.5
_MOST_MISSED_SHARE = 0.2
_GRACE_S = 5.0


def live_samples(
    bus: Bus, clock: Clock, table: SensorsTable, rate_hz: int, duration_s: float, gyro: bool = False
) -> Generator[Samples, None, None]:
    """Short blocks, as they are measured. A missed deadline is interpolated, so signal time stays true."""
    block_samples = max(rate_hz // _BLOCKS_HZ, 1)
    total = int(duration_s * rate_hz + 1e-6)
    if rate_hz > table.ppg_rate_hz:
        table = table.model_copy(update={"ppg_rate_hz": 64})
    with stream_sensors(bus, clock, table, gyro) as sensors:
        rows = _at_rate(_without_long_gaps(sensors.stream, table.ppg_rate_hz), table.ppg_rate_hz, rate_hz)
        for sent in range(0, total, block_samples):
            block = np.rint([next(rows) for _ in range(min(block_samples, total - sent))]).T
            counts = block[:2].astype(np.uint16)
            motion = block[2:].astype(np.int16)
            yield Samples(
                rate_hz, counts[:1], counts[1], motion[:3], gyro_decidps=motion[3:] if gyro else None
            )


def _at_rate(samples: Iterator[WristSample], from_hz: int, to_hz: int) -> Iterator[list[float]]:
    resampler = Resampler(from_hz, to_hz)
    for index in count():
        while not resampler.covers(index / to_hz):
            sample = next(samples)
            accel_mg = (1000 * axis / STANDARD_GRAVITY for axis in sample.acceleration)
            gyro_decidps = (10 * math.degrees(axis) for axis in sample.gyro or ())
            resampler.add(sample.t_s, (sample.led_on, sample.led_off, *accel_mg, *gyro_decidps))
        yield resampler.take(index / to_hz)


def _without_long_gaps(samples: Iterator[WristSample], rate_hz: int) -> Iterator[WristSample]:
    """A signal that is mostly interpolation would fail the firmware for the bench's fault."""
    missed_s = 0.0
    for sample in samples:
        gap_s = sample.missed_before / rate_hz
        missed_s += gap_s
        if gap_s > _LONGEST_GAP_S or missed_s > _MOST_MISSED_SHARE * max(sample.t_s, _GRACE_S):
            raise BenchFault(
                f"The host missed {missed_s:.1f} s of the first {sample.t_s:.1f} s of live signal. "
                "Unload the host, or raise the serial link's speed or speed_hz under [sensors]."
            )
        yield sample
