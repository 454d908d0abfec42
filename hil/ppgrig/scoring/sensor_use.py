"""From the counts of what a device did with its sensors to figures and plain words."""

import math

from ppgrig.results import SensorUse, Source
from ppgrig.sensor_faults import Chips
from ppgrig.sensor_use import Refusal, Rejection, Tally

_PPG_RATES_HZ = {1: 64, 2: 32}
_LED_CURRENTS_MA = {0: 0, **dict(enumerate((1, 2, 3, 6, 10, 20, 30, 60), start=8))}
_IMU_RATES_HZ = dict(enumerate((0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660, 1.6)))
_ACCEL_RANGES_G = (2, 16, 4, 8)
_GYRO_RANGES_DPS = (250, 500, 1000, 2000)
_REASONS = {
    Refusal.READ_ONLY: "it is read-only or reserved",
    Refusal.PROHIBITED_CODE: "that code is prohibited",
    Refusal.NOT_READY: "RDY must be set before a measurement starts",
    Refusal.FIFO_TOO_FAST: "the FIFO may not run faster than its sensors",
}


def sensor_figures(tally: Tally, source: Source) -> SensorUse:
    """A chip that the device did not read has no figures, so that no limit on them can pass."""
    use = SensorUse(
        source=source,
        settings=_ppg_settings(*tally.ppg_settings) | _imu_settings(*tally.imu_settings),
        rejected_writes=tally.rejected_writes,
        rejections=[_describe(rejection) for rejection in tally.rejections],
    )
    if tally.ppg_intervals and tally.ppg_span_us:
        use.ppg_rate_hz = round(1e6 * tally.ppg_intervals / tally.ppg_span_us, 4)
        use.ppg_missed_samples, use.ppg_repeated_samples = tally.ppg_missed, tally.ppg_repeated
        if set_hz := use.settings.get("ppg_rate_hz"):
            use.ppg_rate_error_percent = round(100 * abs(use.ppg_rate_hz / set_hz - 1), 3)
    if count := tally.ppg_whole_intervals:
        variance_us2 = tally.ppg_lateness_squared_us2 / count - (tally.ppg_lateness_us / count) ** 2
        use.ppg_jitter_s = round(math.sqrt(max(variance_us2, 0)) / 1e6, 6)
    if tally.accel_intervals and tally.accel_span_us:
        use.accel_rate_hz = round(1e6 * tally.accel_intervals / tally.accel_span_us, 4)
        use.accel_missed_samples, use.accel_repeated_samples = tally.accel_missed, tally.accel_repeated
    if "fifo_rate_hz" in use.settings or tally.fifo_lost_words:
        use.fifo_lost_words = tally.fifo_lost_words
    return use


def _ppg_settings(control1: int, control2: int) -> dict[str, float]:
    if control1 & 3 not in _PPG_RATES_HZ:
        return {}
    return {
        "ppg_rate_hz": _PPG_RATES_HZ[control1 & 3],
        "led_current_ma": _LED_CURRENTS_MA.get(control2 & 0x0F, 0),
        "led_pulse_ms": 0.6 if control2 & 0x20 else 0.3,
    }


def _imu_settings(accel: int, gyro: int, fifo: int) -> dict[str, float]:
    settings: dict[str, float] = {}
    if rate_hz := _IMU_RATES_HZ.get(accel >> 4):
        settings |= {"accel_rate_hz": rate_hz, "accel_range_g": _ACCEL_RANGES_G[accel >> 2 & 3]}
    if rate_hz := _IMU_RATES_HZ.get(gyro >> 4):
        range_dps = 125 if gyro & 2 else _GYRO_RANGES_DPS[gyro >> 2 & 3]
        settings |= {"gyro_rate_hz": rate_hz, "gyro_range_dps": range_dps}
    if fifo & 7 and (rate_hz := _IMU_RATES_HZ.get(fifo >> 3)):
        settings |= {"fifo_rate_hz": rate_hz, "fifo_mode": fifo & 7}
    return settings


def _describe(rejection: Rejection) -> str:
    chip = "BH1790GLC" if rejection.chip == Chips.PPG else "LSM6DSL"
    where = f"register 0x{rejection.register:02X} of the {chip}"
    return f"0x{rejection.value:02X} in {where}: {_REASONS[rejection.reason]}"
