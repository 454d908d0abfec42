"""A seeded campaign of faulted runs: python -m tests.faults.campaign --runs 200"""

import argparse
import signal
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.dummy import dummy
from tests.faults.trial import CORE_FAULTS, DEADLINE_S, FAULTS, Trial


def lies(fault, ending, clean):
    """Each way in which the rig was wrong about a trial."""
    truth = {run["scenario"]: run for run in clean.runs}
    outcomes = [run["outcome"] for run in ending.runs]
    crashes = [run for run in ending.runs if run["outcome"] == "fail" and run["problem"]]
    judged = [run for run in ending.runs if not run["problem"]]
    must_fail = ending.over_budget or fault in CORE_FAULTS
    failed_for_nothing = "fail" in outcomes and not must_fail
    found = {
        f"hung for {DEADLINE_S} s": ending.status is None,
        "false pass": must_fail and "pass" in outcomes,
        "false exit 0": ending.status == 0 and outcomes != ["pass", "pass"],
        "verdict on wrong figures": any(_figures(run) != _figures(truth[run["scenario"]]) for run in judged),
        "firmware blamed for the bench": fault not in CORE_FAULTS and (crashes or failed_for_nothing),
        "bench blamed for the firmware": fault in CORE_FAULTS and (len(crashes), ending.status) != (2, 1),
        "exit 1 with no failure": ending.status == 1 and "fail" not in outcomes,
        "blamed the input": ending.status == 2,
        "SIGTERM ignored": fault == "SIGTERM" and ending.status != 128 + signal.SIGTERM,
        "stale lock": ending.stale_locks,
        "finished result lost": set(ending.announced) - {run["scenario"] for run in ending.runs},
        "traceback": "Traceback" in ending.text or "The rig itself failed" in ending.text,
    }
    return [lie for lie, is_found in found.items() if is_found]


def _figures(run):
    return run["readings"], run["resources"]["cycles_per_s"], run["resources"]["peak_cycles"]


def run_campaign(runs, seed=0, jobs=2):
    """Yields each trial's seed, fault, ending and lies. The faults take turns."""
    for flaw in CORE_FAULTS.values():
        dummy(flaw=flaw)  # built before the threads start
    with tempfile.TemporaryDirectory(prefix="ppgrig-campaign-") as root:
        clean = Trial(Path(tempfile.mkdtemp(dir=root))).run()
        assert clean.status == 0, clean.text

        def attempt(trial_seed):
            fault = FAULTS[trial_seed % len(FAULTS)]
            ending = Trial(Path(tempfile.mkdtemp(dir=root)), fault, trial_seed).run()
            return trial_seed, fault, ending, lies(fault, ending, clean)

        with ThreadPoolExecutor(jobs) as pool:
            yield from pool.map(attempt, range(seed, seed + runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the first run; each next run adds 1")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    endings, wrong = {fault: Counter() for fault in FAULTS}, 0
    for seed, fault, ending, found in run_campaign(options.runs, options.seed, options.jobs):
        endings[fault][f"exit {ending.status}" if ending.struck else "missed"] += 1
        if found:
            wrong += 1
            print(f"Seed {seed}, {fault}: {', '.join(found)}\n{ending.text}", flush=True)
    for fault, counts in endings.items():
        print(f"{fault:<16}", ", ".join(f"{count} x {name}" for name, count in sorted(counts.items())))
    print(f"{wrong} of {options.runs} runs went wrong.")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
