"""What a device did with its sensors, as figures, on the plain board and on the pair."""

from pathlib import Path

import pytest

from tests.command import ppgrig, write_toml
from tests.stand_in.rig import IMU_CLOCK_RATIO
from tests.virtual.bench import build_elf

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("arm-none-eabi-gcc")]
on_both_boards = pytest.mark.parametrize("fixture", ["virtual", "virtual-pair"])

STEADY = {"PERIOD_US": 31_250, "WOBBLE_US": 0, "SKIPS": 0, "READS_TWICE": 0, "WRITES_ID": 0}


def run(fixture, *options, status=0, **mistakes):
    """Ten seconds, so 320 periods."""
    macros = (f"-D{name}={value}" for name, value in (STEADY | mistakes).items())
    image = build_elf(Path(__file__).with_name("sloppy.c").read_text(), *macros)
    scenario = write_toml("ten", '[[segments]]\nactivity = "rest"\nduration_s = 10\nbpm = 72')
    return ppgrig("run", scenario, "--firmware", image, "--fixture", fixture, *options, status=status)


@on_both_boards
def test_steady_firmware_has_its_settings_and_no_mistakes(fixture):
    use = run(fixture).run["sensor_use"]
    light = {"ppg_rate_hz": 32, "led_current_ma": 20, "led_pulse_ms": 0.3}
    assert use["settings"] == light | {"accel_rate_hz": 52, "accel_range_g": 4}
    assert use["source"] == "modelled"
    assert use["ppg_rate_hz"] == pytest.approx(32, abs=0.01)
    assert (use["ppg_missed_samples"], use["ppg_repeated_samples"], use["rejected_writes"]) == (0, 0, 0)
    assert use["accel_missed_samples"] == pytest.approx(10 * (52 * IMU_CLOCK_RATIO - 32), abs=2)


@on_both_boards
@pytest.mark.parametrize(
    ("mistake", "figure", "expected"),
    [
        ({"SKIPS": 1}, "ppg_missed_samples", 3),
        ({"READS_TWICE": 1}, "ppg_repeated_samples", 3),
        ({"WRITES_ID": 1}, "rejected_writes", 1),
        ({"PERIOD_US": 33_333}, "ppg_rate_error_percent", 6.25),
        ({"WOBBLE_US": 2000}, "ppg_jitter_s", 0.002),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_mistake_is_counted_and_fails_a_limit(fixture, mistake, figure, expected):
    found = run(fixture, "--limit", f"{figure}={expected / 2}", status=1, **mistake).run
    assert found["sensor_use"][figure] == pytest.approx(expected, rel=0.02)
    assert [check["figure"] for check in found["checks"] if not check["passed"]] == [figure]


@on_both_boards
def test_a_rejected_write_is_named(fixture):
    text = " ".join(run(fixture, WRITES_ID=1).text.split())
    assert "would not accept 0x12 in register 0x0F of the LSM6DSL" in text


def test_a_limit_on_sensors_that_nobody_read_is_not_met():
    arguments = ("rest", "--firmware", "tracker", "--limit", "ppg_missed_samples=0", "--strict")
    assert "ppg_missed_samples" in ppgrig("run", *arguments, status=1).text


def test_a_baseline_holds_the_figures():
    run("virtual", "--out", "before")
    done = run("virtual", "--baseline", "before", SKIPS=1, status=1)
    assert "ppg_missed_samples" in done.text
