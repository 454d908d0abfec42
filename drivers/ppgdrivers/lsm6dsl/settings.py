"""What the LSM6DSL's two sensors are set to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImuSettings:
    accel_range_g: int
    accel_rate_hz: float  # 0 is off
    gyro_range_dps: int
    gyro_rate_hz: float  # 0 is off
    accel_high_performance: bool
    gyro_high_performance: bool
