"""What every real bus library must carry: short reads, writes, a FIFO burst, a scan and a NACK."""

import pytest

from ppgdrivers import BH1790GLC, LSM6DSL, NackError, scan
from tests.sensors.bench import recording


def exercise(bus, sensors):
    sensors.play(recording(5, ppg=lambda t: 0x1234 + 0 * t, x_g=lambda t: 0.25 + 0 * t))
    assert scan(bus) == [0x5B, 0x6A]

    ppg = BH1790GLC(bus, clock=sensors.clock)
    ppg.start()
    counts = ppg.read()
    assert (counts.led_on, counts.led_off) == (0x1234, 100)

    imu = LSM6DSL(bus, clock=sensors.clock)
    imu.start()
    fifo = imu.start_fifo()
    sensors.clock.sleep(1.0)
    samples = fifo.read().samples
    assert len(samples) in (105, 106)  # 104 Hz and 2.3 % fast, less the unsettled first
    for sample in samples:
        assert sample.acceleration == pytest.approx((2.4517, -4.9033, 9.8067), abs=0.001)

    sensors.wires.detach(0x5B)
    with pytest.raises(NackError, match=r"BH1790GLC at 0x5B: register 0x54 .* 3 attempts.*loose wire"):
        ppg.read()
    assert (ppg.bus_counts.retries, ppg.bus_counts.failures) == (2, 1)
