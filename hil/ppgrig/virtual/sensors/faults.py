"""The ways in which the virtual sensor board can be broken."""

from typing import Literal

SensorFault = Literal[
    "no-ppg",
    "no-imu",
    "other-address",
    "wrong-ppg-id",
    "wrong-imu-id",
    "dead-led",
    "saturation",
    "stuck-axis",
    "failed-self-test",
    "flaky-bus",
    "wrong-ppg-rate",
    "wrong-imu-rate",
    "pulled-wire",
]
