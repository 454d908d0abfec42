"""Loading a pickle of plain data and NumPy arrays without running anything that it names.

Even NumPy's own constructors can be made to treat bytes as pointers, so the allow-list maps each name to an
inert stand-in, and an array is built only when it is asked for, from a checked type and size.
"""

import pickle
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ppgrig.errors import InputError
from ppgrig.samples import FloatArray

_MAX_OPERATIONS = 2_000_000  # an array of any size takes about 30
_NUMBER_TYPE = re.compile(r"[<>|=]?[fiub][1248]")


@dataclass(eq=False)
class _Dtype:
    code: Any
    byte_order: Any = ""


@dataclass(eq=False)
class PickledArray:
    data: Any = b""
    dtype: Any = None
    shape: Any = (0,)
    order: Any = "C"

    def load(self) -> FloatArray:
        parts = (self.dtype.byte_order, self.dtype.code) if isinstance(self.dtype, _Dtype) else (None,)
        code = "".join(part if isinstance(part, str) else "?" for part in parts)
        if not _NUMBER_TYPE.fullmatch(code):
            raise InputError(
                "it holds an array of something other than numbers. Use the data set's own file."
            )
        data = self.data.encode("latin-1") if isinstance(self.data, str) else self.data
        order: Any = "F" if self.order == "F" else "C"
        return np.frombuffer(data, code).reshape([int(n) for n in self.shape], order=order).astype(np.float64)


_NUMPY_STAND_INS: dict[str, Callable[..., object]] = {
    "multiarray._reconstruct": lambda kind, shape, code: PickledArray(),
    "multiarray.scalar": lambda dtype, data: PickledArray(data, dtype, ()),
    "numeric._frombuffer": lambda data, dtype, shape, order, *_: PickledArray(data, dtype, shape, order),
}
_ALLOWED: dict[str, object] = {
    **{f"numpy.{core}.{name}": f for core in ("core", "_core") for name, f in _NUMPY_STAND_INS.items()},
    "numpy.ndarray": "ndarray",  # only ever an argument of _reconstruct
    "numpy.dtype": lambda code, *_: _Dtype(code),
    # How Python 3 writes bytes in protocols 0 to 2.
    "_codecs.encode": lambda text, encoding: text,
    "__builtin__.bytes": lambda: b"",
    "collections.OrderedDict": lambda pairs=(): dict(pairs),
}


class _Unpickler(pickle._Unpickler):
    """The pure Python unpickler: the C one lets ten bytes claim gigabytes for its memo."""

    stack: list[Any]

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, encoding="latin-1")  # PPG-DaLiA was pickled by Python 2
        self._operations = 0
        steps = dict(pickle._Unpickler.dispatch)
        steps[pickle.BUILD[0]] = _set_state
        steps[pickle.BYTEARRAY8[0]] = steps[pickle.BINBYTES8[0]]  # allocates only what the file holds
        self.dispatch = {code: self._guarded(step) for code, step in steps.items()}  # type: ignore[misc]

    def find_class(self, module: str, name: str) -> Any:
        if f"{module}.{name}" not in _ALLOWED:
            raise InputError(
                f"this pickle asks for {f'{module}.{name}'[:80]!a}, which is not allowed: only plain data "
                "and NumPy arrays are loaded. Nothing in it was run. Save the signal as CSV."
            )
        return _ALLOWED[f"{module}.{name}"]

    def _guarded(self, step: Callable[[Any], None]) -> Callable[[Any], None]:
        def run(unpickler: Any) -> None:
            self._operations += 1
            if self._operations > _MAX_OPERATIONS:
                raise InputError("this pickle has too many parts to be PPG-DaLiA. Save the signal as CSV.")
            step(unpickler)
            # Hashing nested tuples can take for ever; lists cannot be hashed at all.
            if self.stack and type(self.stack[-1]) is tuple:
                self.stack[-1] = list(self.stack[-1])

        return run


def _set_state(unpickler: Any) -> None:
    state, target = unpickler.stack.pop(), unpickler.stack[-1]
    if isinstance(target, _Dtype):
        target.byte_order = state[1]
    elif isinstance(target, PickledArray):
        target.shape, target.dtype, fortran, target.data = state[-4:]
        target.order = "F" if fortran else "C"
    else:
        raise InputError("this pickle alters an object, which is not allowed. Save the signal as CSV.")


def is_pickle(path: Path, head: bytes) -> bool:
    # Protocols 0 and 1 have no mark, but a dict or a call always starts in one of these ways.
    return re.match(rb"\x80[\x02-\x05]|\(dp\d+\n|\}q[\x00\x01]|c[\w.]+\n\w+\n[(pq)]", head) is not None


def load_pickle(path: Path) -> object:
    """Dicts, lists, text, numbers and PickledArray."""
    with path.open("rb") as file:
        return _Unpickler(file).load()
