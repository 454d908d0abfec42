"""Firmware whose cost or reading is easy to take wrongly. The cases are like those of false_passes.py."""

from tests.command import write_toml
from tests.costs.programs import linked, printing
from tests.dummy import blank

_SPENDING = {
    "heap": {"malloc_bytes": 100_000, "sbrk_pointer": 1},
    "wide frame": {"frame_bytes": 100_000},
    "named pool": {"pool_bytes": 40_960},
    "pended handler": {"handler_turns": 10_000, "pend_handler": 1},
    "timer's handler": {"handler_turns": 10_000, "start_timer": 1},
    "nothing": {},
}
_LINES = {
    "SpO2: 72 BPM: 140": 140,
    "t=72 bpm=140": 140,
    "HR =  72": 72,
    "SpO2: 97 BPM: 72": 72,
    "HR: 5.9e200": None,
}


def costly_images():
    spending = {
        (name, program.__name__): program(**macros)
        for name, macros in _SPENDING.items()
        for program in (linked, printing)
    }
    lines = {line: printing(line=f'"{line}"') for line in _LINES}
    return {**spending, **lines, "zeroes the counter": linked(zero_counter=1)}


def hidden_cost(night):
    name, program = night.chance.choice(list(_SPENDING)), night.chance.choice(["linked", "printing"])
    budget = write_toml("small", "ram_bytes = 8_000\ncycles_per_s = 100_000")
    ending = night.run((name, program), blank(night.chance.randint(4, 6)), "--budget", budget)
    yield f"{name}, {program}: the budget sees it", ending.status == (name != "nothing")


def misread_number(night):
    line = night.chance.choice([*_LINES, "zeroes the counter"])
    ending = night.run(line, night.scenario(mae_bpm=9))
    (run,) = ending.runs
    if line in _LINES:
        yield f"'{line}' is judged as it reads", ending.status == (_LINES[line] != 72)
        yield f"'{line}' is read", {reading["bpm"] for reading in run["readings"]} <= {_LINES[line], None}
    else:
        yield (
            "the cycles are right, or not given",
            76_000 < (run["resources"]["cycles_per_s"] or 77_000) < 80_000,
        )
