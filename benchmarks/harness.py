"""What the benchmarks share: the public recordings, the ppgrig command and Markdown tables."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Container, Iterable
from pathlib import Path

from ppgrig import RunResult, load_results

_TIMEOUT_S = 3600


def data_folder() -> Path:
    if not os.environ.get("PPGRIG_DATA"):
        print("Set PPGRIG_DATA to the folder of public recordings.", file=sys.stderr)
        sys.exit(2)
    return Path(os.environ["PPGRIG_DATA"]).resolve()


def ppgrig(*arguments: object, allowed: Container[int] = (0,)) -> None:
    """In a process of its own. Any other exit status ends the benchmark, with the command's output."""
    words = list(map(str, arguments))
    command = [sys.executable, "-m", "ppgrig", *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=_TIMEOUT_S, check=False)
    if done.returncode not in allowed:
        sys.exit(f"ppgrig {' '.join(words)} exited with {done.returncode}:\n{done.stdout}{done.stderr}")


def run(*arguments: object, may_miss_limits: bool = False) -> list[RunResult]:
    """The results of `ppgrig run`, each of which reached its end."""
    with tempfile.TemporaryDirectory() as out:
        files = ("--out", out, "--history", Path(out, "history.sqlite"))
        ppgrig("run", *arguments, *files, allowed=(0, 1) if may_miss_limits else (0,))
        runs = load_results(out).runs
    for each in runs:
        if each.problem:
            sys.exit(f"{each.title} did not finish: {each.problem.message}")
    return runs


def print_row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def print_headings(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def print_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    print_headings(*headings)
    for row in rows:
        print_row(*row)
