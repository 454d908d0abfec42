"""The shipped algorithms give the same results whether or not their loops are compiled."""

from pathlib import Path

import pytest

from ppgrig.virtual import boards
from ppgrig.virtual.cpu.loops.accelerator import Accelerator
from tests.command import ppgrig

pytestmark = [pytest.mark.needs("cc"), pytest.mark.usefixtures("workspace")]

SCENARIO = 'seed = 5\n[[segments]]\nactivity = "running"\nduration_s = 60\nbpm = [110, 150]\n'


def result(image, *options):
    boards.discard("virtual")  # so that both runs begin at the same moment of the board's clocks
    Path("run.toml").write_text(SCENARIO)
    run = ppgrig("run", "run.toml", "--firmware", image, "--budget", "lax.toml", *options).run
    return {name: run[name] for name in ("readings", "resources", "power", "latency", "sensor_use")}


@pytest.mark.parametrize(
    "image", ["tracker --feed sensors", "tdhr", "tdhr-lstm", "soft-decision", "lai-kim", "mohan"]
)
def test_readings_cycles_and_call_paths_are_unicorns(monkeypatch, image):
    Path("lax.toml").write_text("ram_bytes = 262_144\n")
    compiled_cycles = []

    def compile_at_fourth_review(accelerator):
        compiled_cycles.append(accelerator._meter.compiled_cycles)
        if len(compiled_cycles) == 4:
            accelerator.compile_now()

    monkeypatch.setattr("ppgrig.virtual.cpu.engine.REVIEW_CYCLES", 1_000_000)
    monkeypatch.setattr(Accelerator, "review", lambda _: None)
    expected = result(*image.split())
    monkeypatch.setattr(Accelerator, "review", compile_at_fourth_review)
    assert result(*image.split()) == expected
    assert compiled_cycles[-1] > 100_000
