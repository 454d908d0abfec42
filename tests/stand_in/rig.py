"""The real stand-in image on the second board of virtual-pair, with the host as the bus's controller."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ppgrig.bench.fixture import load_fixture
from ppgrig.bench.opener import open_bench
from ppgrig.files.shipped import shipped_folder
from ppgrig.samples import Samples
from ppgrig.virtual.sensors.host_bus import HostBus

PPG, IMU = 0x5B, 0x6A
IMU_CLOCK_RATIO = 1.023  # a real chip's oscillator is off too
INT1, INT2 = 43, 44  # the device's P1.11 and P1.12


def pair_fixture(added="", *swaps):
    """virtual-pair with tables added, and with each old text in `swaps` replaced by the one after it."""
    text = (shipped_folder("fixtures") / "virtual-pair.toml").read_text()
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    Path("pair.toml").write_text(f"{text}\n{added}\n")
    return Path("pair.toml")


@contextmanager
def open_pair(fixture="virtual-pair"):
    with open_bench(load_fixture(str(fixture))) as bench:
        bench.probe().reset_and_halt()
        yield bench


class Controller:
    def __init__(self, wires, clock, speed_hz=400_000):
        self.bus = HostBus(wires, clock, speed_hz)

    def write(self, address, *data):
        self.bus.writeto(address, bytes(data))

    def read(self, address, register, count=1):
        answer = bytearray(count)
        self.bus.writeto_then_readfrom(address, bytes([register]), answer)
        return bytes(answer)

    def words(self, address, register, count):
        return np.frombuffer(self.read(address, register, 2 * count), "<i2").tolist()


def signal(duration_s, rate_hz=64, seed=0, has_gyro=False):
    """Every sample differs from the last, so that reading the wrong one shows."""
    chance, count = np.random.default_rng(seed), duration_s * rate_hz
    return Samples(
        rate_hz,
        chance.integers(9000, 9600, (1, count)).astype(np.uint16),
        chance.integers(100, 200, count).astype(np.uint16),
        chance.integers(-900, 900, (3, count)).astype(np.int16),
        gyro_decidps=chance.integers(-600, 600, (3, count)).astype(np.int16) if has_gyro else None,
    )
