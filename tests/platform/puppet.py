"""Building and driving puppet.c."""

import tempfile
from enum import IntEnum
from functools import cache
from pathlib import Path

import numpy as np

from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe
from ppgrig.samples import Samples

SOURCE = Path(__file__).with_name("puppet.c")
Order = IntEnum("Order", "GIVE_BITS LOG SPIN RECURSE WRITE_NOWHERE HANG REBOOT ASSERT", start=60001)

_folder = tempfile.TemporaryDirectory(prefix="ppgrig-puppets-")


@cache
def build_puppet(port="nrf52840", **macros):
    output = Path(tempfile.mkdtemp(dir=_folder.name), "puppet.elf")
    return build_image(own_recipe([SOURCE], **macros), output, port)


def noise(count, channels=3, seed=0):
    chance = np.random.default_rng(seed)
    return Samples(
        32,
        chance.integers(0, 65536, (channels, count), dtype=np.uint16),
        chance.integers(0, 3, count, dtype=np.uint16),
        chance.integers(-32768, 32768, (3, count), dtype=np.int16),
    )


def ordering(order, argument=0, count=64):
    """Samples of which the last carries the order."""
    samples = noise(count)
    samples.ambient_counts[-1] = order
    samples.ppg_counts[:2, -1] = argument & 0xFFFF, argument >> 16
    return samples


def expected_bpm(samples, setup=(0, 0, 0), samples_per_reading=64):
    channels = len(samples.ppg_counts)
    checksum, readings = 0, []
    for value in (channels, *setup):
        checksum = (checksum * 31 + value) % 65521
    for index in range(len(samples)):
        ppg = [*samples.ppg_counts[:, index].tolist(), 0, 0]
        accel = [value + 32768 for value in samples.accel_mg[:, index].tolist()]
        for value in (
            ppg[0],
            accel[0],
            ppg[1],
            accel[1],
            ppg[2],
            accel[2],
            int(samples.ambient_counts[index]),
        ):
            checksum = (checksum * 31 + value) % 65521
        if (index + 1) % samples_per_reading == 0:
            readings.append(checksum + 1)
    return readings
