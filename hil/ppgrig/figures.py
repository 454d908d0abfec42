"""Every figure that can carry a limit: where results keep it, and which way is better."""

from dataclasses import dataclass
from typing import Literal

Section = Literal["accuracy", "resources", "latency", "power", "sensor_use", "radio"]


@dataclass(frozen=True)
class Figure:
    name: str
    section: Section
    higher_is_better: bool = False

    @property
    def depends_on_bench(self) -> bool:
        """Whether the figure is either measured or modelled. The rest follow from the readings alone."""
        return self.section not in ("accuracy", "latency") or self.name == "host_delay_s"


def _section(section: Section, *names: str, higher_is_better: bool = False) -> dict[str, Figure]:
    return {name: Figure(name, section, higher_is_better) for name in names}


FIGURES: dict[str, Figure] = {
    **_section("accuracy", "mae_bpm", "mae_valid_bpm", "mape_percent", "false_readings", "wrong_readings"),
    **_section("accuracy", "impossible_readings"),
    **_section("accuracy", "coverage", "within_5_bpm_percent", "rcf", higher_is_better=True),
    **_section("resources", "flash_bytes", "ram_bytes", "stack_bytes", "memory_bytes"),
    **_section("resources", "cycles_per_s", "peak_cycles", "peak_sample_cycles", "peak_estimate_cycles"),
    **_section("resources", "load_percent", "missed_deadlines", "instructions_per_s"),
    **_section("resources", "heap_bytes", "start_cycles", "awake_cycles_per_s"),
    **_section("latency", "first_hr_s", "first_accurate_s", "settling_s", "recovery_s"),
    **_section("latency", "reading_interval_s", "reading_jitter_s", "host_delay_s"),
    **_section("power", "mean_current_ma", "peak_current_ma", "sleep_floor_ma", "energy_per_reading_mj"),
    **_section("power", "battery_life_h", higher_is_better=True),
    **_section("sensor_use", "ppg_rate_hz", "accel_rate_hz", higher_is_better=True),
    **_section(
        "sensor_use", "ppg_rate_error_percent", "ppg_jitter_s", "ppg_missed_samples", "ppg_repeated_samples"
    ),
    **_section(
        "sensor_use", "accel_missed_samples", "accel_repeated_samples", "fifo_lost_words", "rejected_writes"
    ),
    **_section("radio", "first_advertisement_s", "connection_s", "first_notification_s", "reconnection_s"),
    **_section("radio", "notification_interval_s", "notification_gap_s", "on_air_percent"),
}

# Those that hold readings against the reference. Any steady number meets a limit on coverage.
ERROR_FIGURES = ("mae_bpm", "mae_valid_bpm", "mape_percent", "within_5_bpm_percent", "rcf", "wrong_readings")


@dataclass(frozen=True)
class Limit:
    """The worst value that a figure may have: a floor if higher is better, otherwise a ceiling."""

    figure: str
    value: float
    reason: str = ""
