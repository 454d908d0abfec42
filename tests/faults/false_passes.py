"""Nights that must not end as a clean pass, on a sound bench. Each is varied by its seed.

A case runs in an empty folder, and yields each thing that must hold with whether it did.
"""

import itertools
import os
import re
import shutil
import signal
import sys
from pathlib import Path
from tempfile import mkdtemp

from junitparser import JUnitXml

from ppgrig.files.shipped import shipped_folder
from ppgrig.virtual.protocol_ppgrig import Serial
from tests.command import OUT, write_toml
from tests.dummy import steady
from tests.faults.hidden_costs import hidden_cost, misread_number
from tests.faults.rig import Command
from tests.labelled import labelled

WRONG = ("says 300", "doubled", "halved")


class Night:
    def __init__(self, images, chance):
        self.images, self.chance, self.endings = images, chance, []

    def run(self, image, *arguments, **options):
        self.endings.append(Command(*arguments, "--firmware", self.images[image], **options).finish())
        return self.endings[-1]

    def scenario(self, name="steady", **limits):
        return steady(name, self.chance.randint(8, 10), self.chance.randrange(1000), **limits)

    def recording(self, name="wrist"):
        return labelled(name, self.chance.randint(8, 12), self.chance.choice((25, 32, 64, 125)))

    def error_limit(self):
        values = {"mae_bpm": 9, "mae_valid_bpm": 9, "mape_percent": 9, "within_5_bpm_percent": 60, "rcf": 0.9}
        return self.chance.choice(list(values.items()))

    def says(self, *phrases):
        """Whether the terminal and all three reports have each of these."""
        texts = [(OUT / name).read_text() for name in ("summary.md", "junit.xml", "report.html")]
        return all(phrase in text for phrase in phrases for text in [self.endings[-1].text, *texts])


def is_red():
    junit = JUnitXml.fromfile(str(OUT / "junit.xml"))
    pages = [(OUT / name).read_text() for name in ("summary.md", "report.html")]
    return junit.failures + junit.errors > 0 and not re.search(r"ppgrig: PASS|<title>PASS", "".join(pages))


def wrong_rate(night):
    recording, (figure, value) = night.recording("logs/wrist"), night.error_limit()
    way = night.chance.choice(["--limit", "--budget", "limits", "mean_limits", "activity_limits.rest"])
    entry = night.chance.choice(["logs", "logs/*.csv", "**/w*.csv", recording])
    if way.startswith("activity"):
        entry = night.scenario()
    if way.startswith("--"):
        limit = f"{figure}={value}"
        arguments = [entry, way, limit if way == "--limit" else write_toml("budget", limit)]
    else:
        arguments = [write_toml("suite", f'scenarios = ["{entry}"]\n[{way}]\n{figure} = {value}')]
    image = night.chance.choice([*WRONG, "silent", "right"])
    ending = night.run(image, *arguments, *night.chance.choice([[], ["--strict"]]))
    yield f"{image} is judged by {way}", (ending.status, is_red()) == (image != "right",) * 2


def unjudged_accuracy(night):
    other_limit = night.chance.choice([[], ["--limit", "coverage=0.5"], ["--budget", "tdhr"]])
    strict = night.chance.choice([[], ["--strict"]])
    signal_ = night.chance.choice([night.recording, night.scenario])()
    ending = night.run(night.chance.choice(WRONG), signal_, *other_limit, *strict)
    yield "only --strict changes the status", ending.status == bool(strict)
    yield "every report says it", night.says("accuracy not judged", "--limit")
    yield "the last lines say it", "accuracy not judged" in "".join(ending.text.splitlines()[-2:])


def strictly_failed(night):
    image, words = night.chance.choice([("silent", "no valid reading"), ("overruns", "deadline")])
    ending = night.run(image, night.scenario(), "--limit", "wrong_readings=0", "--strict")
    yield f"{image} fails", (ending.status, is_red(), night.says(words)) == (1, True, True)


def waived_limit(night):
    figure, value = night.error_limit()
    waiver = night.chance.choice([f'lift = ["{figure}"]', "limits = { mae_bpm = 500 }"])
    limits = {figure: value} if "lift" in waiver else {"mae_bpm": 9}
    with (scenario := night.scenario(**limits)).open("a") as file:
        file.write(f'\n[[overrides]]\nimages = ["dummy"]\nreason = "a known gap"\n{waiver}')
    ending = night.run(night.chance.choice(WRONG), scenario, *night.chance.choice([[], ["--strict"]]))
    yield "the outcome stays", (ending.status, ending.runs[0]["outcome"]) == (0, "pass")
    yield "every report says it", night.says("waived", "a known gap", *limits)
    yield "it is counted apart", "0 passed, 0 failed, 0 errors, 1 waived" in ending.text


def baseline_of_nothing(night):
    scenario = night.scenario()
    shutil.copy(shipped_folder("fixtures") / "virtual.toml", "renamed.toml")
    image, before, words = night.chance.choice(
        [
            ("right", [scenario, "--fixture", "renamed.toml"], "fixture is"),
            ("right", [scenario, "--readback", "rtt"], "read-back"),
            ("right", [night.scenario("other")], "scenario is"),
            ("right", [steady(seed=1000, folder=Path(mkdtemp(dir=".")))], "has changed"),
            ("crashed core", [scenario], "did not finish"),
        ]
    )
    night.run(image, *before, "--out", "baseline")
    ending = night.run("slower", scenario, "--baseline", "baseline")
    yield f"refused, with '{words}'", (ending.status, is_red(), night.says(words)) == (2, True, True)


def run_not_in_both_nights(night):
    scenarios = [night.scenario(name, mae_bpm=9) for name in "ab"]
    before, after = night.chance.sample([scenarios, scenarios[:1]], 2)
    night.run("right", *before, "--out", "baseline")
    ending = night.run("right", *after, "--baseline", "baseline", "--strict")
    yield "--strict fails", (ending.status, is_red()) == (1, True)


def baseline_in_its_own_folder(night):
    scenario = night.scenario()
    arguments = [
        scenario,
        "--baseline",
        night.chance.choice([OUT, OUT / "results.json", f"./{OUT}/../{OUT}"]),
    ]
    night.run("right", scenario)
    yield "fails once", night.run("slower", *arguments).status == 1
    if between := night.chance.choice([[], ["--budget", "absent"], ["--jobs", "0"], ["--readback", "rtt"]]):
        yield "refused", night.run("slower", *arguments, *between).status == 2
    yield "fails twice", night.run("slower", *arguments, *night.chance.choice([[], ["--resume"]])).status == 1


def stale_files(night):
    scenario = night.scenario(mae_bpm=9)
    yield "green at first", (night.run("right", scenario).status, is_red()) == (0, False)
    slips = [
        "--jobs 0",
        "--no-such",
        "--fixture x",
        "--limit mae=3",
        "--hold 0",
        "--baseline x",
        "--budget x",
    ]
    slip = night.chance.choice(slips).split()
    ending = night.run("right", scenario, *slip)
    yield f"nothing green after {slip}", (ending.status, is_red(), ending.runs) == (2, True, [])


def shared_folder(night):
    def stop_at_a_message():
        write, sent, stop_at = Serial.write, itertools.count(), night.chance.randrange(8)

        def stopping(port, data):
            if next(sent) == stop_at:
                os.kill(os.getpid(), signal.SIGSTOP)
            return write(port, data)

        Serial.write = stopping

    scenario, images = night.scenario(mae_bpm=9), night.chance.sample(["right", "doubled"], 2)
    first = Command(scenario, "--firmware", night.images[images[0]], prepare=stop_at_a_message)
    os.waitpid(first.pid, os.WUNTRACED)
    second = night.run(images[1], scenario)
    os.kill(first.pid, signal.SIGCONT)
    night.endings.append(ending := first.finish())
    yield "the second is refused", second.status == 2 and "--out" in second.text
    yield "the files are the first's", (ending.status, is_red()) == (images[0] != "right",) * 2


def unread_output(night):
    def close_streams():
        for descriptor, name in streams:
            if is_pipe:
                reader, writer = os.pipe()
                os.dup2(writer, descriptor)
                os.close(reader)
            else:
                os.close(descriptor)
                setattr(sys, name, None)

    is_pipe, image = night.chance.random() < 0.5, night.chance.choice(["right", "doubled"])
    streams = night.chance.sample([(1, "stdout"), (2, "stderr")], night.chance.randint(1, 2))
    ending = night.run(image, *(night.scenario(name, mae_bpm=9) for name in "ab"), prepare=close_streams)
    yield "the verdict stands", (ending.status, len(ending.runs)) == (image != "right", 2)


CASES = {
    case.__name__.replace("_", " "): case
    for case in (
        *(wrong_rate, unjudged_accuracy, strictly_failed, waived_limit, baseline_of_nothing),
        *(run_not_in_both_nights, baseline_in_its_own_folder, stale_files, shared_folder, unread_output),
        *(hidden_cost, misread_number),
    )
}
