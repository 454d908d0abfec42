"""What streaming both sensors costs: host time and I2C transactions for each sample, and bus load.

The BH1790GLC runs at 64 Hz and the LSM6DSL at 104 Hz on a modelled 100 kHz bus, which charges nine bit times
for each byte and one for each start or stop. Host time is this machine's CPU time in the drivers alone: the
traffic is replayed from a file, so neither the chip models nor a bus library is counted.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from ppgdrivers import BH1790GLC, LSM6DSL, Bus, Clock, CombinedStream, RecordingBus, ReplayBus
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.virtual.i2c import I2cBus

PPG_RATE_HZ = 64
DURATION_S = 60
SAMPLES = PPG_RATE_HZ * DURATION_S


class SteppedClock:
    now_s = 0.0

    def monotonic(self) -> float:
        return self.now_s

    def sleep(self, seconds: float) -> None:
        self.now_s += seconds


def start(bus: Bus, clock: Clock) -> tuple[CombinedStream, Callable[[], int]]:
    ppg, imu = BH1790GLC(bus, clock=clock), LSM6DSL(bus, clock=clock)
    imu.start(accel_rate_hz=104, gyro_rate_hz=0)
    ppg.start(PPG_RATE_HZ)
    return CombinedStream(ppg, imu), lambda: ppg.bus_counts.transactions + imu.bus_counts.transactions


def host_us_per_sample(traffic: Path) -> float:
    replay = ReplayBus(traffic)
    stream, _ = start(replay, replay)
    began_s = time.process_time()
    list(islice(stream, SAMPLES))
    return 1e6 * (time.process_time() - began_s) / SAMPLES


def main() -> int:
    clock = SteppedClock()
    sensors = VirtualSensors(I2cBus(), clock, SensorsTable(speed_hz=100_000))
    with tempfile.TemporaryDirectory() as folder:
        traffic = Path(folder, "traffic.jsonl")
        with RecordingBus(sensors.host_bus, traffic, clock=clock) as bus:
            stream, transactions = start(bus, clock)
            transactions_before, busy_before_s = transactions(), sensors.host_bus.busy_s
            list(islice(stream, SAMPLES))
        host_us = min(host_us_per_sample(traffic) for _ in range(3))
    figures = [
        ("host time per sample, us (measured)", host_us, 0.01 * 1e6 / PPG_RATE_HZ),
        ("transactions per sample", (transactions() - transactions_before) / SAMPLES, 2),
        ("bus load, % (modelled)", 100 * (sensors.host_bus.busy_s - busy_before_s) / DURATION_S, 50),
        ("missed PPG deadlines (modelled)", stream.ppg.missed_deadlines, 0),
        ("stale PPG reads (modelled)", sensors.ppg.early_reads, 0),
        ("lost IMU samples (modelled)", stream.fifo.lost_samples, 0),
    ]
    for name, value, most in figures:
        print(f"{name:<38}{value:>8.3g}   target: at most {most:.3g}{'   MISSED' if value > most else ''}")
    return int(any(value > most for _, value, most in figures))


if __name__ == "__main__":
    sys.exit(main())
