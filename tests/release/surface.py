"""Describes the public surface of the installed ppgrig: commands, options and the names in `__all__`.

python tests/release/surface.py > tests/release/COMMIT/surface.json
"""

import dataclasses
import enum
import inspect
import json
import typing
from types import SimpleNamespace

import pydantic
import typer.main

import ppgdrivers
import ppgrig
from ppgrig import pytest_plugin
from ppgrig.cli.app import app
from ppgrig.figures import FIGURES

_SPECIAL_METHODS = ("__enter__", "__exit__", "__iter__", "__len__", "__call__")


def surface():
    return {
        "commands": dict(_commands(typer.main.get_command(app), "ppgrig")),
        "names": {
            f"{package.__name__}.{name}": _describe(getattr(package, name))
            for package in (ppgrig, ppgdrivers)
            for name in package.__all__
        },
        "pytest options": _pytest_options(),
        "figures": list(FIGURES),
    }


def _commands(command, title):
    hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    yield title, [_option(parameter, hints[parameter.name]) for parameter in command.params]
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{title} {name}")


def _option(parameter, hint):
    is_argument = parameter.param_type_name == "argument"
    return {
        "flags": [] if is_argument else [*parameter.opts, *parameter.secondary_opts],
        "required": parameter.required,
        "default": None if parameter.default is None else str(parameter.default),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "takes_value": not getattr(parameter, "is_flag", False),
        "choices": _choices(hint),
        "variable": parameter.envvar,
    }


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [choice for part in typing.get_args(hint) for choice in _choices(part)]


def _pytest_options():
    flags = []
    group = SimpleNamespace(addoption=lambda flag, *others, **settings: flags.append(flag))
    parser = SimpleNamespace(getgroup=lambda *names: group, addini=lambda *names, **settings: None)
    pytest_plugin.pytest_addoption(parser)
    return flags


def _describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)} if callable(thing) else {"value": repr(thing)}
    bases = [base.__name__ for base in thing.__mro__[1:] if base.__module__ == "builtins" or _is_public(base)]
    if issubclass(thing, enum.Enum):
        return {"bases": bases, "members": {each.name: {"value": repr(each.value)} for each in thing}}
    if issubclass(thing, BaseException):
        status = {"exit_status": {"value": repr(thing.exit_status)}} if hasattr(thing, "exit_status") else {}
        return {"bases": bases, "members": status}
    return {"bases": bases, "parameters": _parameters(thing), "members": _members(thing)}


def _is_public(base):
    return base.__name__ in (*ppgrig.__all__, *ppgdrivers.__all__)


def _members(cls):
    members = {}
    for owner in reversed(cls.__mro__):
        if owner.__module__.startswith("ppg"):
            for name in vars(owner):
                if not name.startswith(("_", "model_")) or name in _SPECIAL_METHODS:
                    is_method = inspect.isroutine(member := getattr(cls, name))
                    members[name] = {"parameters": _parameters(member)} if is_method else {}
    if dataclasses.is_dataclass(cls):
        members |= {field.name: {} for field in dataclasses.fields(cls)}
    if issubclass(cls, pydantic.BaseModel):
        members |= {name: {} for name in cls.model_fields}
    return members


def _parameters(function):
    if inspect.isclass(function) and issubclass(function, pydantic.BaseModel):
        function.model_rebuild()
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a method written in C
        return []
    return [[each.name, each.kind.name, _default(each)] for each in parameters]


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    plain = isinstance(parameter.default, int | float | str | None)
    # An object's own fields are pinned with its class.
    return repr(parameter.default) if plain else type(parameter.default).__name__


if __name__ == "__main__":
    sections = []
    for section, content in surface().items():
        if isinstance(content, dict):
            lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
            sections.append(f'"{section}": {{\n{lines}\n}}')
        else:
            sections.append(f'"{section}": {json.dumps(content)}')
    print("{" + ",\n".join(sections) + "}")
