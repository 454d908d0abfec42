"""Sharing the fixture name `dut` with other plug-ins, such as pytest-embedded and Twister's."""

import inspect
import re
from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ppgrig.dut import Dut

_OUR_ATTRIBUTES = {"run", "results"}
_OURS = object()


class OwnDut:
    """The plug-in for when no other has the name."""

    @pytest.fixture
    def dut(self, ppg_dut: "Dut") -> "Dut":
        """Another name for ppg_dut."""
        return ppg_dut


class SharedDut:
    """The plug-in for when another has it. That one keeps it, except in tests that are written for ours."""

    def __init__(self, owners: list[Any], is_asked_for: bool) -> None:
        self._packages = {_package(owner) for owner in owners}
        self._is_asked_for = is_asked_for

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        definitions = metafunc._arg2fixturedefs.get("dut")
        if definitions and _package(definitions[-1].func) in self._packages and self._wants_ours(metafunc):
            # A parameter replaces a fixture for one test.
            metafunc.parametrize("dut", [_OURS], ids=[getattr(pytest, "HIDDEN_PARAM", "ppg")])

    @pytest.hookimpl(tryfirst=True)
    def pytest_fixture_setup(self, request: Any) -> None:
        if getattr(request, "param", None) is _OURS:
            request.param = request.getfixturevalue("ppg_dut")

    def _wants_ours(self, metafunc: pytest.Metafunc) -> bool:
        if "ppg_dut" in metafunc.fixturenames:
            return False
        if used := set(_attributes_used(metafunc)):
            return used <= _OUR_ATTRIBUTES
        imports_us = any(_package(value) == "ppgrig" for value in vars(metafunc.module).values())
        is_marked = metafunc.definition.get_closest_marker("ppg_scenarios") is not None
        return is_marked or imports_us or self._is_asked_for


def plugins_with_a_dut(config: pytest.Config) -> list[Any]:
    """A conftest.py is left out, since its fixtures outrank any plug-in's."""
    return [
        plugin
        for name, plugin in config.pluginmanager.list_name_plugin()
        if plugin is not None and not name.endswith("conftest.py") and _has_a_dut(plugin)
    ]


def _has_a_dut(plugin: object) -> bool:
    members = vars(plugin if isinstance(plugin, ModuleType) else type(plugin))
    for name, member in members.items():
        for attribute in ("_fixture_function_marker", "_pytestfixturefunction"):  # before pytest 8.4
            marker = inspect.getattr_static(member, attribute, None)
            if marker is not None and (marker.name or name) == "dut":
                return True
    return False


def _attributes_used(metafunc: pytest.Metafunc) -> Iterator[str]:
    """By the test, and by the fixtures that it gets `dut` through."""
    fixtures = (each[-1] for name, each in metafunc._arg2fixturedefs.items() if name != "dut")
    for function in (metafunc.function, *(each.func for each in fixtures if "dut" in each.argnames)):
        with suppress(OSError, TypeError):
            yield from re.findall(r"\bdut(?:\[\w+\])?\.(\w+)", inspect.getsource(function))


def _package(thing: object) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return str(name).partition(".")[0]
