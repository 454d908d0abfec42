from dataclasses import replace

import pytest

from tests.faults.campaign import KINDS, lies, run_campaign
from tests.faults.rig import Ending
from tests.faults.trial import FAULTS
from tests.platform.examples import needs_arm_gcc


@needs_arm_gcc
@pytest.mark.parametrize(("served", "kinds"), [(True, FAULTS), (False, KINDS)], ids=["served", "virtual"])
def test_each_fault_once_and_the_rig_never_lies(served, kinds):
    trials = list(run_campaign(len(kinds), jobs=3 if served else 1, served=served))
    assert [(kind, found, ending.text) for _, kind, ending, found in trials if found] == []
    assert {kind for _, kind, ending, _ in trials if ending.struck} == set(kinds)


def test_the_campaign_would_notice_a_lie():
    cost = {"cycles_per_s": 9000, "peak_cycles": 300}
    good = {"scenario": "first", "outcome": "pass", "problem": None, "readings": [72], "resources": cost}
    clean = Ending(0, "", [good, good], True, False, [])
    assert lies("reboot", clean, clean) == []
    for change, lie in [
        ({"over_budget": True}, "false pass"),
        ({"runs": [good]}, "false exit 0"),
        ({"runs": [good, good | {"readings": []}]}, "verdict on wrong figures"),
        ({"status": 1, "runs": [good | {"outcome": "fail"}]}, "firmware blamed for the bench"),
        ({"text": "[2/2] second on dummy"}, "finished result lost"),
        ({"text": "PASS: 2 passed, 0 failed, 0 errors, 1 regressed"}, "counts that do not add up"),
    ]:
        assert lies("reboot", replace(clean, **change), clean) == [lie]
