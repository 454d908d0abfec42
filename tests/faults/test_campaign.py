from dataclasses import replace

from tests.faults.campaign import lies, run_campaign
from tests.faults.trial import FAULTS, Ending


def test_each_fault_once_and_the_rig_never_lies():
    trials = list(run_campaign(len(FAULTS), jobs=3))
    assert [(fault, found, ending.text) for _, fault, ending, found in trials if found] == []
    assert {fault for _, fault, ending, _ in trials if ending.struck} == set(FAULTS)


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
    ]:
        assert lies("reboot", replace(clean, **change), clean) == [lie]
