"""The same random transactions go to the stand-in's firmware and to the Python chips."""

import random
from dataclasses import asdict

import pytest

from ppgrig.sensor_faults import Chips, TimedFault
from ppgrig.virtual.i2c import I2cBus, I2cNack
from ppgrig.virtual.sensors.sensor_board import SensorBoard
from tests.sensors.bench import SteppedClock
from tests.stand_in.rig import IMU, PPG, Controller, open_pair, signal

FAULTS = [
    TimedFault("nack", Chips.IMU, 0.5, 0.1),
    TimedFault("stuck", Chips.BOTH, 1.0, 0.3),
    TimedFault("brown-out", Chips.PPG, 1.6),
    TimedFault("brown-out", Chips.IMU, 2.4, 0.05),
]
EDGES_S = [fault.start_s + end for fault in FAULTS for end in (0, fault.duration_s)]
EXACT_REGISTERS = {
    PPG: set(range(256)) - {*range(0x54, 0x58)},
    IMU: set(range(256)) - {*range(0x22, 0x2E), 0x3E, 0x3F},
}
TWIS, TIMER, RXD_AMOUNT, PREPARETX, CC1 = 0x4000_3000, 0x4000_8000, 0x53C, 0x034, 0x544


def random_transaction(chance):
    """An address, the bytes to write, and how many to read."""
    byte, pick = chance.randrange(256), chance.choice
    rate = pick([0, 1, 3, 4, 4, 5, 6, 7, 11, 13]) << 4
    light = [pick([0x81, 0x82, 0x82, 0x86, 0x83, 0x02]), pick([0x0C, 0x2B, 0x8D, 0x0F, byte]), 1]
    fifo = [
        byte,
        pick([0, 0x80]),
        pick([1, 9, 9, 0x0A, 0x13]),
        pick([0, 8]),
        rate >> 1 | pick([0, 1, 6, 6, 2]),
    ]
    common = [0x12, pick([0x04, 0x44, 0x44, 0x46, 0x84, 0x24, 0x40, 0x05])]
    return pick(
        [
            *[(PPG, [0x54], 4)] * 6,
            (PPG, [pick([0x0F, 0x10, 0x3E, 0x41, 0x53, 0x56])], chance.randint(1, 6)),
            (PPG, [0x41, *light], 0),
            pick([(PPG, [0x40, 0x80], 0), (PPG, [byte, byte], 0), (0x6B, [0x0F], 1), (IMU, [], 0)]),
            *[(IMU, [pick([0x1E, 0x20, 0x22, 0x28, 0x28])], pick([1, 6, 12, 16]))] * 4,
            *[(IMU, [chance.randrange(0x20, 0x2E)], chance.randint(1, 3))] * 2,
            *[(IMU, [pick([0x3A, 0x3A, 0x3E, 0x3E, 0x3F])], chance.randint(1, 40))] * 4,
            (IMU, [chance.randrange(0x78)], chance.randint(1, 8)),
            (IMU, [0x40], 3),
            (IMU, [pick([0x10, 0x10, 0x11]), rate | byte & 0x0E], 0),
            (IMU, [0x06, *fifo], 0),
            (IMU, pick([common, [0x42, 0xAA]]), 0),
            (IMU, pick([[0x14, byte & 0x0F], [0x19, 0x20], [0x5C, byte], [0x15, byte]]), 0),
            (IMU, pick([[0x0D, byte & 0x3B, byte >> 2], [0x13, byte & 0x60], [byte | 2, byte]]), 0),
        ]
    )


class Twins:
    def __init__(self, bench, speed_hz, samples):
        self.bench, self.controller = bench, Controller(bench.board.i2c, bench.clock, speed_hz)
        self.stand_in = bench.stand_in()
        self.stand_in.cue(samples, FAULTS)
        self.stand_in.begin(waits_for_measurement=True)
        self.clock, self.wires = SteppedClock(), I2cBus()
        self.models = SensorBoard(self.wires, self.clock, speed_hz, IMU, ())
        self.models.cue(samples, FAULTS)
        self.models.imu.gyro_noise_dps = 0
        # The models are given the very moment that the firmware read from its timer.
        pages = bench.stand_in_board().board.chip.wiring.pages
        self.twis, self.timer = pages[TWIS], pages[TIMER]

    def exchange(self, address, out, count):
        moments_s, twis = [], self.twis
        tasks, amount = twis.mode.tasks, RXD_AMOUNT
        prepare = tasks[PREPARETX]

        def noting(then):
            return lambda: (moments_s.append(self.timer.values[CC1] / 16e6), then())[1]

        tasks[PREPARETX], twis.readers[amount] = noting(prepare), noting(lambda: twis.values[amount])
        try:
            real = (
                self.controller.read(address, out[0], count)
                if count
                else self.controller.write(address, *out)
            )
        except OSError:
            real = "NACK"
        self.bench.clock.sleep(100e-6)
        tasks[PREPARETX] = prepare
        del twis.readers[amount]
        self.clock.now_s = moments_s[-1] if moments_s else self.now_s()
        try:
            self.wires.write(address, bytes(out))
            return real, self.wires.read(address, count) if count else None
        except I2cNack:
            return real, "NACK"

    def now_s(self):
        self.timer.write(0x048, 1)
        return self.timer.read(0x548) / 16e6


def assert_alike(address, first, increments, real, modelled):
    if real == modelled:
        return
    assert isinstance(real, bytes) and isinstance(modelled, bytes)  # noqa: PT018
    # The stand-in computes in single precision, so a measurement may round the other way.
    for offset, (one, other) in enumerate(zip(real, modelled, strict=True)):
        offset *= bool(increments)
        register = min(first + offset, 0x3F) if address == IMU and first <= 0x3F else first + offset
        assert (one - other) % 256 in ((0,) if register in EXACT_REGISTERS[address] else (0, 1, 255))


@pytest.mark.parametrize("seed", range(6))
def test_random_transactions_get_the_same_answers_and_the_same_tally(seed):
    chance = random.Random(seed)
    with open_pair() as bench:
        samples = signal(10, rate_hz=chance.choice([25, 64, 125]), seed=seed, has_gyro=seed % 2)
        twins = Twins(bench, (100_000, 400_000)[seed % 3 > 0], samples)
        twins.exchange(PPG, [0x41, 0x82, 0x0C, 0x01], 0)
        began_s, differing, total = twins.now_s(), 0, 0
        while (t_s := twins.now_s() - began_s) < 4:
            if any(-0.006 < t_s - edge_s < 0.001 for edge_s in EDGES_S):
                bench.clock.sleep(0.007)  # a fault waits for a transfer's end only on the stand-in
                continue
            address, out, count = random_transaction(chance)
            real, modelled = twins.exchange(address, out, count)
            print(f"{t_s:.6f} {address:02x} {bytes(out).hex(' ')}: {real} {modelled}")
            increments = address == PPG or twins.models.imu.setting(0x12) & 0x04
            assert_alike(address, out[0] if out else 0, increments, real, modelled)
            differing, total = differing + (real != modelled), total + 1
            bench.clock.sleep(chance.choice([0, 0.001, 0.005, 0.02]))
        assert differing < total / 20
        assert bench.pair.longest_stretch_s <= 50e-6
        twins.exchange(PPG, [0x40, 0x80], 0)  # or samples would go on being missed while the tally is sent
        real_counts = asdict(twins.stand_in.tally())
        twins.clock.now_s = twins.now_s()
        for name, modelled in asdict(twins.models.tally()).items():
            assert (name, real_counts[name]) == (
                name,
                pytest.approx(modelled, rel=1e-3, abs=50) if "_us" in name else modelled,
            )
