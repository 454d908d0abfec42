"""A seeded campaign of bench faults and false passes: python -m tests.faults.campaign --runs 2000"""

import argparse
import gc
import multiprocessing
import random
import re
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, contextmanager
from functools import cache, partial

from ppgrig.virtual import boards
from tests.command import ppgrig
from tests.dummy import Flaw, dummy, steady
from tests.faults.false_passes import CASES, Night
from tests.faults.hidden_costs import costly_images
from tests.faults.rig import DEADLINE_S
from tests.faults.trial import CORE_FAULTS, FAULTS, ServedTrial, VirtualTrial
from tests.labelled import labelled

KINDS = (*FAULTS, *CASES)
_MACROS = {
    "right": {},
    "hung core": {"flaw": Flaw.HANG},
    "crashed core": {"flaw": Flaw.CRASH},
    "says 300": {"bpm": 300},
    "doubled": {"bpm": 144},
    "halved": {"bpm": 36},
    "silent": {"first_sample": 1_000_000},
    "slower": {"turns": 130},
    "overruns": {"estimate_turns": 700_000},
}


def lies(fault, ending, clean):
    """Each way in which the rig was wrong about a bench fault."""
    truth = {run["scenario"]: run for run in clean.runs}
    outcomes = [run["outcome"] for run in ending.runs]
    crashes = [run for run in ending.runs if run["outcome"] == "fail" and run["problem"]]
    judged = [run for run in ending.runs if not run["problem"]]
    must_fail = ending.over_budget or fault in CORE_FAULTS
    failed_for_nothing = "fail" in outcomes and not must_fail
    found = {
        "false pass": must_fail and "pass" in outcomes,
        "false exit 0": ending.status == 0 and outcomes != ["pass", "pass"],
        "verdict on wrong figures": any(_figures(run) != _figures(truth[run["scenario"]]) for run in judged),
        "firmware blamed for the bench": fault not in CORE_FAULTS and (crashes or failed_for_nothing),
        "bench blamed for the firmware": fault in CORE_FAULTS and (len(crashes), ending.status) != (2, 1),
        "exit 1 with no failure": ending.status == 1 and "fail" not in outcomes,
        "blamed the input": ending.status == 2,
        "SIGTERM ignored": fault == "SIGTERM" and ending.status != 128 + signal.SIGTERM,
        "finished result lost": set(ending.announced) - {run["scenario"] for run in ending.runs},
    }
    return [lie for lie, is_found in found.items() if is_found] + _never_right(ending)


def _never_right(ending):
    tally = re.search(r"^(?:PASS|FAIL|ERROR): (.*)", ending.text, re.MULTILINE)
    counted = sum(map(int, re.findall(r"(\d+) (?!not run)\D", tally[1]))) if tally else None
    found = {
        f"hung for {DEADLINE_S} s": ending.status is None,
        "stale lock": ending.stale_locks,
        "traceback": "Traceback" in ending.text or "The rig itself failed" in ending.text,
        "counts that do not add up": tally
        and ending.status < 3
        and ending.runs
        and counted != len(ending.runs),
    }
    return [lie for lie, is_found in found.items() if is_found]


def _figures(run):
    return run["readings"], run["resources"]["cycles_per_s"], run["resources"]["peak_cycles"]


@contextmanager
def _empty_folder():
    with tempfile.TemporaryDirectory(prefix="ppgrig-campaign-") as folder, chdir(folder):
        yield


def _warm_up(image):
    """Fills the imports and caches that every forked command then shares."""
    with _empty_folder():
        ppgrig("run", steady(), labelled(rate_hz=50), "--firmware", image, "--history", "history.sqlite")
    boards.discard()
    gc.freeze()


@cache
def _clean(trial_class, image):
    with _empty_folder():
        clean = trial_class({"right": image}).run()
    assert clean.status == 0, clean.text
    return clean


def _attempt(images, kinds, trial_class, seed):
    kind = kinds[seed % len(kinds)]
    with _empty_folder():
        if kind in FAULTS:
            ending = trial_class(images, kind, seed).run()
            return seed, kind, ending, lies(kind, ending, _clean(trial_class, images["right"]))
        night = Night(images, random.Random(seed))
        found = [f"not so: {claim}" for claim, holds in CASES[kind](night) if not holds]
        return (
            seed,
            kind,
            night.endings[-1],
            found + [lie for each in night.endings for lie in _never_right(each)],
        )


def run_campaign(runs, seed=0, jobs=2, served=False):
    """Yields each trial's seed, kind, ending and lies. The kinds take turns."""
    needed = ("right", *CORE_FAULTS) if served else _MACROS
    images = {name: dummy(**_MACROS[name]) for name in needed} | ({} if served else costly_images())
    attempt = partial(_attempt, images, *((FAULTS, ServedTrial) if served else (KINDS, VirtualTrial)))
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _warm_up, [images["right"]]) as pool:
        yield from pool.map(attempt, range(seed, seed + runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0, help="of the first run; each next run adds 1")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--served", action="store_true", help="bench faults only, in real time over loopback")
    options = parser.parse_args()
    endings, wrong = defaultdict(Counter), 0
    for seed, kind, ending, found in run_campaign(**vars(options)):
        endings[kind][f"exit {ending.status}" if ending.struck else "missed"] += 1
        if found:
            wrong += 1
            print(f"Seed {seed}, {kind}: {', '.join(found)}\n{ending.text}", flush=True)
    for kind, counts in endings.items():
        print(f"{kind:<28}", ", ".join(f"{count} x {name}" for name, count in sorted(counts.items())))
    print(f"{wrong} of {options.runs} runs went wrong.")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
