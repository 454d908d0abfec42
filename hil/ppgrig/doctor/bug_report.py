"""A self-test as one file that can be posted in public: no serial numbers, addresses or paths."""

import json
import platform
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from typing import Any

from ppgrig.bench.fixture import Fixture
from ppgrig.doctor.self_test import SelfTest, StepResult

_VERSION = 1
_PACKAGES = ("ppgrig", "pyocd", "pyserial", "pylink-square", "bleak", "adafruit-blinka", "unicorn")
# The settings that say what a bench is like, and not which one it is.
_PUBLIC_SETTINGS = {
    "probe": {"target", "core", "frequency_hz", "ram_bytes", "unlock"},
    "serial": {"baud", "dtr", "rts"},
    "sensors": {"speed_hz", "imu_address"},
    "power": {"meter", "shunt_ohm", "source", "supply_v"},
}
_PLAIN_WORDS = {"virtual", "blinka", "ft232h", "auto", "on", "off", "ppgrig"}
_HIDDEN = "<hidden>"
_PRIVATE = re.compile(
    r"""(?<=present:\ ).*?(?=\.\ [A-Z]|$)      # the lists of other probes and ports
      | (?<=exited\ with\ ).*(?=\.\ Check)     # whatever a power switch's program printed
      | (?<=Process\ )\d+\ \(.*?\)
      | '[^']*[/\\][^']*' | \S*[/\\]\S*[^\s.,:)] | \bCOM\d+ | \bremote:\S*\w
      | \b\d+(\.\d+){3}\b
      | \b(?!0x|nrf5|cy8c|stm32|BH1790)(?=([a-z]*\d){4})\w{6,}   # what may be a serial number""",
    re.VERBOSE | re.IGNORECASE,
)


def bug_report(
    test: SelfTest, steps: Sequence[StepResult], fixture: Fixture, source: str, secrets: Sequence[str]
) -> str:
    """`secrets` are what else may name this bench, such as the probe's ID and the image's path."""
    settings = fixture.model_dump(mode="json", include=_PUBLIC_SETTINGS, exclude_none=True)
    private = {*secrets, *_texts(fixture.model_dump(exclude_defaults=True, exclude={"virtual", "summary"}))}
    private -= {*_texts(settings), *_PLAIN_WORDS}
    report = {
        "version": _VERSION,
        "host": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "packages": _versions(),
        "probe": _without(private, test.probe_model),
        "settings": settings,
        "pyocd_options": sorted(fixture.probe.options) if fixture.probe else [],
        "source": source,
        "steps": [asdict(step) | {"detail": _without(private, step.detail)} for step in steps],
        "routines": [
            {
                "name": routine.name,
                "measured_cycles": cycles,
                "modelled_cycles": routine.modelled_cycles,
                "modelled_cycles_with_wait_states": routine.with_wait_states,
            }
            for routine, cycles in test.cycles.items()
        ],
    }
    return json.dumps(report, indent=2) + "\n"


def _without(private: set[str], text: str) -> str:
    for secret in sorted(filter(None, private), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _HIDDEN, text, flags=re.IGNORECASE)
    return _PRIVATE.sub(_HIDDEN, text)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _versions() -> dict[str, str]:
    versions = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
