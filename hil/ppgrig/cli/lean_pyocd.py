"""Puts off three things that pyOCD does as it is imported, each until it is used.

They are half of its start-up, which is a fifth of a short run: describing every chip that it knows, building
the parser for CMSIS packs' debug sequences, and loading the gdb server.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import LazyLoader
from types import ModuleType, SimpleNamespace
from typing import Any

_CHIP_MODULE_PREFIX = "target_"


@cache
def put_off_pyocds_extras() -> None:
    """It has no effect on what has been imported already."""
    sys.meta_path.insert(0, _Finder())


class _ChipModule:
    """pyOCD lists each chip's class by name, and only ever calls it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, chip: str) -> Callable[[object], object]:
        return lambda session: getattr(import_module(self._name), chip)(session)


class _ChipsLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def chip_module(name: str) -> _ChipModule:
            if not name.startswith(_CHIP_MODULE_PREFIX):
                raise AttributeError(name)
            return _ChipModule(f"{module.__name__}.{name}")

        names = vars(module)
        names["__getattr__"] = chip_module
        super().exec_module(module)
        for name in [name for name in names if isinstance(names[name], _ChipModule)]:
            del names[name]
        del names["__getattr__"]


class _SequencesLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        lark = import_module("lark").Lark
        original, build = vars(lark)["open"], lark.open

        def build_when_used(*arguments: Any, **options: Any) -> SimpleNamespace:
            parser = cache(partial(build, *arguments, **options))
            return SimpleNamespace(parse=lambda text: parser().parse(text))

        lark.open = build_when_used
        try:
            super().exec_module(module)
        finally:
            lark.open = original


_LOADERS: dict[str, Callable[[str, str], Any]] = {
    "pyocd.target.builtin": _ChipsLoader,
    "pyocd.debug.sequences.sequences": _SequencesLoader,
    "pyocd.gdbserver": lambda name, path: LazyLoader(SourceFileLoader(name, path)),
}


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _LOADERS else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _LOADERS[name](name, spec.loader.path)
        return spec
