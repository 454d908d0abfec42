"""A baseline from an earlier ppgrig, which counted otherwise and put less of its own into an image."""

import json
from pathlib import Path

import pytest

from tests.command import OUT, ppgrig
from tests.costs.programs import built, printing
from tests.dummy import blank
from tests.platform.examples import needs_arm_gcc

pytestmark = needs_arm_gcc

COUNTING_CHANGED = "counting changed since the baseline: take a new"
FIRST_TDHR_FLASH_BYTES = 7860  # as the first release shipped it


def against_a_baseline(image, is_first_counting=True, status=1, **lower_by):
    """The baseline is this run's own results, with some figures lowered."""
    arguments = ("run", blank(4), "--firmware", image)
    ppgrig(*arguments)
    stored = json.loads((OUT / "results.json").read_text())
    used = stored["runs"][0]["resources"]
    used |= {figure: used[figure] - amount for figure, amount in lower_by.items()}
    for field in ("counting", "recounted", "rig_flash_bytes", "port") if is_first_counting else ():
        del used[field]
    Path("old.json").write_text(json.dumps(stored))
    done = ppgrig(*arguments, "--baseline", "old.json", status=status)
    recounted = {change["figure"]: change["recounted"] for change in done.run["baseline"]["regressions"]}
    return recounted, " ".join(done.text.split())


@pytest.mark.parametrize("is_first_counting", [True, False])
def test_a_figure_that_moves_against_the_first_counting_says_so(is_first_counting):
    lower_by = {"ram_bytes": 5000, "stack_bytes": 5000, "cycles_per_s": 20_000}
    recounted, text = against_a_baseline(built(frame_bytes=5000), is_first_counting, **lower_by)
    assert (recounted["ram_bytes"], recounted["cycles_per_s"]) == (is_first_counting, False)
    assert (COUNTING_CHANGED in text) == is_first_counting


@pytest.mark.parametrize("macros", [{"pool_bytes": 5000}, {"malloc_bytes": 5000, "sbrk_pointer": 1}])
def test_so_does_ram_that_it_missed(macros):
    assert against_a_baseline(printing(**macros), ram_bytes=5000)[0] == {"ram_bytes": True}


def test_static_data_that_grew_is_a_plain_regression():
    recounted, text = against_a_baseline("tdhr", ram_bytes=2000)
    assert recounted == {"ram_bytes": False}
    assert COUNTING_CHANGED not in text


def test_growth_of_the_rigs_own_code_is_no_regression_and_hides_none():
    _, text = against_a_baseline(built(), False, status=0, flash_bytes=900, rig_flash_bytes=900)
    assert "own code in the image changed by +900 bytes" in text
    recounted, _ = against_a_baseline(built(), False, flash_bytes=1400, rig_flash_bytes=900)
    assert recounted == {"flash_bytes": False}


def test_the_same_holds_against_the_first_release():
    flash_bytes = ppgrig("run", blank(4), "--firmware", "tdhr").run["resources"]["flash_bytes"]
    grown = flash_bytes - FIRST_TDHR_FLASH_BYTES
    against_a_baseline("tdhr", status=0, flash_bytes=grown, memory_bytes=grown)
    assert against_a_baseline("tdhr", flash_bytes=grown + 600)[0] == {"flash_bytes": False}
