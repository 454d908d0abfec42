"""What a user of commit e32bcea typed or called still works. Additions are free if they are optional."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

from tests.release.surface import surface

RELEASED = json.loads((Path(__file__).with_name("e32bcea") / "surface.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(before, now):
    for section in ("pytest options", "figures"):
        yield from (f"{name} is gone" for name in before[section] if name not in now[section])
    for section, compare in (("commands", command_breaks), ("names", name_breaks)):
        for name, old in before[section].items():
            found = compare(old, now[section][name]) if name in now[section] else ["is gone"]
            yield from (f"{name}: {each}" for each in found)


def command_breaks(before, now):
    old, new = by_flag(before), by_flag(now)
    yield from (f"{flag} is new and required" for flag in new.keys() - old.keys() if new[flag]["required"])
    for flag, was in old.items():
        if (option := new.get(flag)) is None:
            yield f"{flag} is gone"
            continue
        for key in ("default", "takes_value", "variable"):
            if option[key] != was[key] and (key != "variable" or was[key]):
                yield f"{flag} has another {key}"
        if option["required"] > was["required"] or option["repeats"] < was["repeats"]:
            yield f"{flag} is stricter"
        if option["choices"] and not (was["choices"] and set(was["choices"]) <= set(option["choices"])):
            yield f"{flag} lost a choice"


def by_flag(options):
    arguments = [option for option in options if not option["flags"]]
    named = {flag: option for option in options for flag in option["flags"]}
    return named | {f"argument {number}": option for number, option in enumerate(arguments, 1)}


def name_breaks(before, now):
    if before.get("value") != now.get("value"):
        yield "has another value"
    yield from (f"is not a {base}" for base in before.get("bases", ()) if base not in now.get("bases", ()))
    if "parameters" in before:
        yield from call_breaks(before["parameters"], now.get("parameters", []))
    for name, member in before.get("members", {}).items():
        found = name_breaks(member, now["members"][name]) if name in now.get("members", ()) else ["is gone"]
        yield from (f"{name} {each}" for each in found)


def call_breaks(before, now):
    old, new = ({name: (kind, default) for name, kind, default in each} for each in (before, now))
    for place, (name, kind, default) in enumerate(before):
        if name not in new:
            yield f"lost the argument {name}"
        elif kind in POSITIONAL and (list(new).index(name) != place or new[name][0] not in POSITIONAL):
            yield f"moved the argument {name}"
        elif default not in (None, new[name][1]):
            yield f"changed the default of {name}"
    for name, (kind, default) in new.items():
        if name not in old and default is None and not kind.startswith("VAR_"):
            yield f"needs the new argument {name}"


def test_every_released_command_option_and_signature_still_stands():
    assert list(breaks(RELEASED, surface())) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda now: now["commands"].pop("ppgrig history"), "ppgrig history: is gone"),
        (lambda now: now["commands"]["ppgrig run"].pop(), "ppgrig run: --out is gone"),
        (lambda now: now["commands"]["ppgrig run"][-1].update(default="x"), "--out has another default"),
        (lambda now: now["names"]["ppgrig.Dut"]["members"].pop("run"), "ppgrig.Dut: run is gone"),
        (lambda now: now["names"]["ppgrig.Dut"]["parameters"].reverse(), "moved the argument firmware"),
        (
            lambda now: now["names"]["ppgdrivers.scan"]["parameters"].append(["x", "KEYWORD_ONLY", None]),
            "needs the new argument x",
        ),
    ],
)
def test_a_break_would_be_noticed(change, message):
    change(now := deepcopy(RELEASED))
    assert any(message in each for each in breaks(RELEASED, now))
