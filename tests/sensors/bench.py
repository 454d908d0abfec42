"""The chip models on a clock of their own, with no emulator."""

import numpy as np

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.recordings.recording import Recording
from ppgrig.virtual.i2c import I2cBus


class SteppedClock:
    def __init__(self):
        self.now_s = 1000.0
        self.oversleep_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        assert seconds >= 0
        self.now_s += seconds + self.oversleep_s


class Sensors(VirtualSensors):
    def __init__(self, clock=None, **settings):
        self.clock = clock or SteppedClock()
        self.wires = I2cBus()
        self.table = SensorsTable(**settings)
        super().__init__(self.wires, self.clock, self.table)


def recording(duration_s, ppg=lambda t: 11_100 + 0 * t, x_g=lambda t: 0 * t, ambient=100, rate_hz=256):
    t = np.arange(duration_s * rate_hz) / rate_hz
    accel_g = np.array([x_g(t), 0 * t - 0.5, 0 * t + 1])
    return Recording("made", rate_hz, ppg(t)[np.newaxis], accel_g, 0 * t + ambient, ppg_in_counts=True)
