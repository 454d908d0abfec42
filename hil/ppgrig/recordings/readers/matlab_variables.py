"""The numbers in a MATLAB file, loaded within the limits, and those of an unknown layout as a table."""

import math
import re
import zlib
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits
from ppgrig.recordings.readers.names import (
    ACCELERATION,
    AXES,
    GYROSCOPE,
    PPG,
    Role,
    role,
    says_acceleration,
    words,
)
from ppgrig.recordings.readers.table.stated import is_rate_name
from ppgrig.samples import FloatArray

_NUMERIC_CLASSES = re.compile(r"double|single|u?int\d+")
_RATE_NAMES = {"sr", "freq", "frequency", "rate"}  # beside those that say so in any file
_MOST_CHANNELS = 32
_DEEPEST_STRUCT = 4
_CELL_BYTES = 20  # a double as text
_HEADER_BYTES = 128
_COMPRESSED = 15  # an element's type
_LARGEST_STRUCTS_BYTES = 200_000_000


@dataclass(frozen=True)
class Signal:
    name: str
    rows: FloatArray  # three of acceleration, or one of an ECG
    rate_hz: float | None  # if the file states it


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
    return {name: value for struct in structs for name, value in _leaves(struct, loaded[struct])}


def _leaves(name: str, value: object) -> Iterator[tuple[str, FloatArray]]:
    if not isinstance(value, np.ndarray) or name.count(".") > _DEEPEST_STRUCT:
        return
    if value.dtype.kind in "iuf":
        yield name, value.astype(np.float64)
    elif value.size == 1:
        for field in value.dtype.names or ():
            yield from _leaves(f"{name}.{field}", value[field].item())


def _rates(path: Path, fields: dict[str, FloatArray]) -> dict[str, float]:
    def is_rate(name: str) -> bool:
        parts = [
            part for part in re.split(r"[._]", name) if role(part) == "unknown" and part not in ACCELERATION
        ]
        return name.split(".")[-1].lower() in _RATE_NAMES or any(
            map(is_rate_name, (name.split(".")[-1], *parts[-1:]))
        )

    own = load(
        path, [name for name, shape in shapes(path).items() if math.prod(shape) == 1 and is_rate(name)]
    )
    inner = {name: value for name, value in fields.items() if value.size == 1 and is_rate(name)}
    return {name: float(value.item()) for name, value in (own | inner).items()}


def _kind(name: str) -> Role:
    """Which sensor a variable is of, with "x" for any axis of acceleration."""
    return (
        "x"
        if not ACCELERATION.isdisjoint(words(name)) or (says_acceleration(name) and role(name) in AXES)
        else role(name)
    )


def _ppg_rates(path: Path, fields: dict[str, FloatArray]) -> dict[str, float]:
    rates = _rates(path, fields)
    own = {name: rate_hz for name, rate_hz in rates.items() if not PPG.isdisjoint(words(name))}
    return own or {name: rate_hz for name, rate_hz in rates.items() if _kind(name) == "unknown"}


def stated_hz(path: Path) -> float | None:
    return next(iter(_ppg_rates(path, _fields(path)).values()), None)


def _signal_shapes(
    path: Path, fields: dict[str, FloatArray], *, only_vectors: bool = False
) -> tuple[dict[str, int], dict[str, int]]:
    """Each signal's channels, and its samples."""
    sizes = shapes(path) | {name: value.shape for name, value in fields.items()}
    widths = {name: min(shape) for name, shape in sizes.items() if len(shape) == 2 and max(shape) > 1}
    lengths = {
        name: max(sizes[name])
        for name, width in widths.items()
        if width == 1 or (not only_vectors and 0 < width <= _MOST_CHANNELS < max(sizes[name]))
    }
    return widths, lengths


def _ppg_length(lengths: dict[str, int]) -> int:
    named = [length for name, length in lengths.items() if role(name) == "ppg"]
    return max(named or lengths.values(), default=0)


def other_signals(path: Path) -> list[Signal]:
    """Acceleration and ECG that were sampled at rates of their own."""
    fields = _fields(path)
    widths, lengths = _signal_shapes(path, fields)
    rates = {_kind(name): rate_hz for name, rate_hz in _rates(path, fields).items()}
    others = [name for name, length in lengths.items() if length != _ppg_length(lengths)]
    signals = []
    for kind, width in (("x", 3), ("ecg", 1)):
        group = sorted(name for name in others if _kind(name) == kind)[:width]
        group = group[:1] if group and widths[group[0]] == width else group
        if sum(widths[name] for name in group) == width and len({lengths[name] for name in group}) == 1:
            loaded = load(path, group) | fields
            rows = np.vstack([_as_rows(loaded[name]) for name in group])
            signals.append(Signal(group[0], rows, rates.get(_kind(group[0]))))
    return signals


def _as_rows(matrix: FloatArray) -> FloatArray:
    return matrix if len(matrix) == min(matrix.shape) else matrix.T


def as_table(path: Path, most_rows: int | None = None, *, only_vectors: bool = False) -> str:
    """The PPG and the signals of its length, as headed columns with tabs. Empty if there is no signal."""
    fields = {} if only_vectors else _fields(path)
    widths, lengths = _signal_shapes(path, fields, only_vectors=only_vectors)
    longest = [name for name, length in lengths.items() if length == _ppg_length(lengths)]
    if not longest:
        return ""
    limits.check_unpacked_size(_CELL_BYTES * sum(widths[name] * lengths[name] for name in longest))
    loaded = load(path, longest) | fields
    headings = [heading for name in longest for heading in _headings(name, widths[name])]
    columns = [column[:most_rows] for name in longest for column in _as_rows(loaded[name])]
    # Beside a longer signal, a bare Fs may be that one's.
    is_longest = _ppg_length(lengths) == max(lengths.values())
    stated = (
        f"# sample rate = {rate_hz:.10g}"
        for name, rate_hz in _ppg_rates(path, fields).items()
        if is_longest or not PPG.isdisjoint(words(name))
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
