"""examples/bisect.sh, under git bisect run in a real repository."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ppgrig.files.shipped import shipped_folder
from tests.command import ppgrig
from tests.dummy import steady
from tests.explain.watch import watch

SCRIPT = Path(__file__).parents[2] / "examples/bisect.sh"
BENCH = (shipped_folder("fixtures") / "virtual.toml").read_text()
UNPLUGGED = BENCH.replace("ppgrig://virtual", "/dev/ppgrig-no-such-port")

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("git")]


def git(*arguments):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "GIT_CONFIG_GLOBAL": os.devnull,
    }
    command = [
        "git",
        "-C",
        "repository",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        *arguments,
    ]
    return subprocess.run(
        command, env=environment, check=True, capture_output=True, text=True, timeout=600
    ).stdout


def commit(subject, image, bench=BENCH):
    """The build is a copy, so that the test need not compile; with no image, it fails."""
    Path("repository/bench.toml").write_text(bench)
    Path("repository/build.sh").write_text(f"cp '{image}' ../watch.elf" if image else "exit 1")
    git("add", ".")
    git("commit", "--allow-empty", "-m", subject)


@pytest.mark.parametrize("trouble", ["failed build", "bench fault"])
def test_bisect_skips_a_commit_that_it_cannot_judge_and_finds_the_slow_one(trouble):
    Path("repository").mkdir()
    git("init")
    good, slow = watch(), watch("SEARCHES=2")
    commit("good", good)
    commit("good too", good)
    # In the middle, so it is tried first: taken for bad, it would be named.
    commit(trouble, *((None,) if trouble == "failed build" else (good, UNPLUGGED)))
    commit("mended", good)
    commit("slower", slow)
    ppgrig(
        "run",
        steady(),
        "--firmware",
        good,
        "--fixture",
        shutil.copy("repository/bench.toml", "."),
        "--out",
        "good",
    )
    shutil.copy(slow, "watch.elf")  # left by an earlier build
    git("bisect", "start", "HEAD", "HEAD~4")
    options = ("--firmware", "../watch.elf", "--fixture", "bench.toml", "--baseline", "../good")
    git("bisect", "run", SCRIPT, "sh build.sh", "../steady.toml", *options)
    verdicts = [line for line in git("bisect", "log").splitlines() if line.startswith("#")]
    assert any(line.startswith("# skip") and line.endswith(trouble) for line in verdicts)
    assert verdicts[-1].startswith("# first bad commit")
    assert verdicts[-1].endswith("slower")
