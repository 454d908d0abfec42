"""The numbers in a MATLAB file, loaded within the limits, and those of an unknown layout as a table."""

import math
import re
import zlib
from collections.abc import Container
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits
from ppgrig.recordings.readers.names import ACCELERATION, GYROSCOPE, role, words
from ppgrig.recordings.readers.table.stated import is_rate_name
from ppgrig.samples import FloatArray

_NUMERIC_CLASSES = re.compile(r"double|single|u?int\d+")
_RATE_NAMES = {"sr", "freq", "frequency", "rate"}  # beside those that say so in any file
_MOST_CHANNELS = 32
_CELL_BYTES = 20  # a double as text
_HEADER_BYTES = 128
_COMPRESSED = 15  # an element's type
_LARGEST_STRUCTS_BYTES = 200_000_000


def _listing(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    from scipy.io import whosmat

    try:
        return list(whosmat(path))
    except NotImplementedError as error:
        raise InputError("it is a MATLAB 7.3 file. Save it again with save -v7, or as CSV.") from error


def shapes(path: Path) -> dict[str, tuple[int, ...]]:
    return {name: shape for name, shape, kind in _listing(path) if _NUMERIC_CLASSES.fullmatch(kind)}


def load(path: Path, wanted: Container[str]) -> dict[str, FloatArray]:
    from scipy.io import loadmat

    found = {name: shape for name, shape in shapes(path).items() if name in wanted}
    limits.check_unpacked_size(sum(8 * math.prod(shape) for shape in found.values()))
    loaded = loadmat(path, variable_names=list(found))
    return {name: np.asarray(loaded[name], dtype=np.float64) for name in found}


def _unpacks_to_little(path: Path) -> bool:
    """A struct's listing does not tell its size, so the file is unpacked in passing."""
    left_bytes = _LARGEST_STRUCTS_BYTES - path.stat().st_size
    with path.open("rb") as file:
        is_little = file.read(_HEADER_BYTES).endswith(b"IM")
        while left_bytes > 0 and len(tag := file.read(8)) == 8:
            kind, size_bytes = np.frombuffer(tag, "<u4" if is_little else ">u4").tolist()
            packed, unpacker = file.read(min(size_bytes, left_bytes)), zlib.decompressobj()
            while kind == _COMPRESSED and packed and left_bytes > 0:
                left_bytes -= len(unpacker.decompress(packed, 1 << 22))
                packed = unpacker.unconsumed_tail
    return left_bytes > 0


def _fields(path: Path) -> dict[str, FloatArray]:
    """The numeric fields of its structs, as "data.ppg"."""
    from scipy.io import loadmat

    structs = [name for name, shape, kind in _listing(path) if kind == "struct" and math.prod(shape) == 1]
    if not structs or not _unpacks_to_little(path):
        return {}
    loaded = loadmat(path, variable_names=structs)
    found = {
        f"{name}.{field}": loaded[name][field].item()
        for name in structs
        for field in loaded[name].dtype.names or ()
    }
    return {
        name: value.astype(np.float64)
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    }


def _rates(path: Path, fields: dict[str, FloatArray]) -> dict[str, float]:
    def is_rate(name: str) -> bool:
        return name.lower() in _RATE_NAMES or is_rate_name(name)

    own = load(
        path, [name for name, shape in shapes(path).items() if math.prod(shape) == 1 and is_rate(name)]
    )
    inner = {name: value for name, value in fields.items() if value.size == 1 and is_rate(name.split(".")[1])}
    return {name: float(value.item()) for name, value in (own | inner).items()}


def stated_hz(path: Path) -> float | None:
    return next(iter(_rates(path, _fields(path)).values()), None)


def as_table(path: Path, most_rows: int | None = None, *, only_vectors: bool = False) -> str:
    """The longest signals as tab-separated columns, headed by their names. Empty if there is none."""
    fields = {} if only_vectors else _fields(path)
    sizes = shapes(path) | {name: value.shape for name, value in fields.items()}
    widths = {name: min(shape) for name, shape in sizes.items() if len(shape) == 2 and max(shape) > 1}
    lengths = {
        name: max(sizes[name])
        for name, width in widths.items()
        if width == 1 or (not only_vectors and 0 < width <= _MOST_CHANNELS < max(sizes[name]))
    }
    longest = [name for name, length in lengths.items() if length == max(lengths.values())]
    if not longest:
        return ""
    limits.check_unpacked_size(_CELL_BYTES * sum(widths[name] * lengths[name] for name in longest))
    loaded = load(path, longest) | fields
    headings = [heading for name in longest for heading in _headings(name, widths[name])]
    matrices = (loaded[name] if len(loaded[name]) == widths[name] else loaded[name].T for name in longest)
    columns = [column[:most_rows] for matrix in matrices for column in matrix]
    stated = (
        f"# {'ppg ' * (role(name) == 'ppg')}sample rate = {rate_hz:.10g}"
        for name, rate_hz in _rates(path, fields).items()
    )
    rows = ("\t".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*stated, *(["\t".join(headings)] if any(headings) else []), *rows, ""])


def _headings(name: str, width: int) -> list[str]:
    """Empty for a matrix whose name says nothing, so that its columns are judged by their values."""
    if width == 1:
        return [name]
    if width == 3 and not (ACCELERATION | GYROSCOPE).isdisjoint(words(name)):
        return [f"{name} {axis}" for axis in "xyz"]
    return [f"{name} {number}" if role(name) != "unknown" else "" for number in range(1, width + 1)]
