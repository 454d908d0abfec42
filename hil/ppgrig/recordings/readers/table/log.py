"""A terminal's log as a table: a row for each line of values, and a column for each key."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ppgrig.errors import InputError
from ppgrig.recordings.readers import names
from ppgrig.recordings.readers.table import evidence, values
from ppgrig.recordings.readers.table.cells import Table, chunks
from ppgrig.recordings.readers.table.layout import MAX_COLUMNS, Layout, is_comment
from ppgrig.recordings.readers.table.log_lines import (
    INDEX,
    Shape,
    is_stamped_message,
    shape_of,
    split_prefixes,
)
from ppgrig.samples import FloatArray

_JUDGED_LINES = 60
_FEWEST_LINES = 3  # of one shape, for it to be data and no banner
_FEWEST_IN_A_SPELL = 8
_MOST_SHAPES = 24
_TAIL_CHARACTERS = 20_000
_BANNER_LINES = 200
_COLOURS = re.compile(r"\x1b\[[\d;]*[A-Za-z]|\x00")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_TIME_OF_DAY = re.compile(r"(\d\d):(\d\d):(\d\d)[.,:](\d{1,9})$", re.ASCII)
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
_PUTTY = "=~=~=~=~"

_Numbered = tuple[NDArray[np.int64], list[str]]  # the lines' numbers, and their text


@dataclass
class _Lines:
    """The lines of one shape."""

    shape: Shape
    numbers: list[NDArray[np.int64]] = field(default_factory=list)
    blocks: list[FloatArray] = field(default_factory=list)
    count: int = 0


def _sample(lines: Sequence[str]) -> Sequence[str]:
    """Neighbours in threes, so that lines which take turns are all seen."""
    stride = max(3 * len(lines) // _JUDGED_LINES, 3)
    return [line for start in range(0, len(lines), stride) for line in lines[start : start + 3]]


def is_log(head: str) -> bool:
    lines = [line for line in _COLOURS.sub("", head).split("\n") if not is_comment(line)]
    if _PUTTY not in head[:200] and not "".join(_sample(lines)[1:]).strip("0123456789.,;-\t "):
        return False
    shapes = [shape for line in _sample(lines) if (shape := shape_of(line))]
    if len(shapes) < _FEWEST_LINES:
        return False
    # Rows such as "PPG,5" and "ACC,1,2,3" that take turns.
    tags = [{word for name in shape.names for word in names.words(name)} for shape in shapes]
    of_ppg = sum(bool(tag & names.PPG and not tag & names.ACCELERATION) for tag in tags)
    of_motion = sum(bool(tag & names.ACCELERATION and not tag & names.PPG) for tag in tags)
    is_marked = 2 * sum(shape.is_marked for shape in shapes) > len(shapes)
    return is_marked or min(of_ppg, of_motion) >= _FEWEST_LINES or _PUTTY in head[:200]


def is_stamped(head: str) -> bool:
    lines = _sample(head.split("\n"))
    return 2 * sum(map(is_stamped_message, lines)) > len(lines)


def parse_log(text: str) -> Table:
    text = _COLOURS.sub("", text) if "\x1b" in text or "\x00" in text else text
    has_decimal_commas = _has_decimal_commas(text)
    kinds: dict[str, _Lines] = {}
    others: list[tuple[int, str]] = []
    first = 1
    for chunk in chunks(text, 0, len(text)):
        lines = (_DECIMAL_COMMA.sub(".", chunk) if has_decimal_commas else chunk).split("\n")
        numbers, left = _sort_lines(np.arange(first, first + len(lines)), lines, kinds)
        unsorted = zip(numbers.tolist(), left, strict=True)
        others += [(number, line[:_BANNER_LINES]) for number, line in unsorted if line.strip(' \t,;"')]
        first += len(lines)
    if not any(kind.count for kind in kinds.values()):
        raise InputError("it holds no rows of numbers. Give a recording, such as CSV with time_s,ppg.")
    by_count = sorted(kinds.values(), key=lambda kind: -kind.count)
    _refuse_hexadecimal(by_count[0].shape, text)
    return _as_table(by_count, others)


def _has_decimal_commas(text: str) -> bool:
    """Firmware prints none, so "301,9014" is two values unless something else stands between the values."""
    middle = len(text) // 2
    rests = [split_prefixes(line)[3].strip() for line in text[middle : middle + 2000].split("\n")[1:-1]]
    cells = [re.split(r"[;\t]", rest.rstrip(";")) for rest in rests if "," in rest and "." not in rest]
    return 2 * sum(len(row) > 1 and all(cell.count(",") < 2 for cell in row) for row in cells) > len(rests)


def _sort_lines(numbers: NDArray[np.int64], left: list[str], kinds: dict[str, _Lines]) -> _Numbered:
    """Gives each line to its shape, and returns those that have none."""
    for kind in sorted(kinds.values(), key=lambda kind: -kind.count):
        numbers, left = _take(numbers, left, kind)
    for _ in range(_FEWEST_LINES):
        shapes = [shape for line in _sample(left) if (shape := shape_of(line))]
        by_pattern = {shape.pattern: shape for shape in shapes}
        for pattern, count in Counter(shape.pattern for shape in shapes).most_common():
            if count >= _FEWEST_LINES and pattern not in kinds and len(kinds) < _MOST_SHAPES:
                kinds[pattern] = _Lines(by_pattern[pattern])
                numbers, left = _take(numbers, left, kinds[pattern])
    return numbers, left


def _take(numbers: NDArray[np.int64], lines: list[str], kind: _Lines) -> _Numbered:
    is_ascii = all(map(str.isascii, lines))  # which is matched much faster
    match = re.compile(kind.shape.pattern, re.IGNORECASE | (re.ASCII if is_ascii else 0)).match
    flat: list[str] = []  # a tuple kept for each line would busy the garbage collector
    is_left = np.zeros(len(lines), dtype=np.bool_)
    for index, found in enumerate(map(match, lines)):
        if found:
            flat += found.groups()
        else:
            is_left[index] = True
    if not flat:
        return numbers, lines
    width = len(kind.shape.times) + len(kind.shape.names)
    cells = [flat[column::width] for column in range(width)]
    times = kind.shape.times
    columns = [
        _clocks_s(column) if times[i : i + 1] == ("clock",) else _numbers(column)
        for i, column in enumerate(cells)
    ]
    kind.blocks.append(np.array(columns, dtype=np.float64))
    kind.numbers.append(numbers[~is_left])
    kind.count += len(cells[0])
    return numbers[is_left], [lines[index] for index in np.flatnonzero(is_left)]


def _clocks_s(cells: Sequence[str]) -> Sequence[float | None] | FloatArray:
    joined = "\n".join(cells) + "\n"
    if "." in cells[0] and "," in cells[0]:  # Zephyr's milliseconds,microseconds
        joined = joined.replace(",", "")
    first = joined[: joined.index("\n") + 1]
    is_alike = joined.isascii() and joined.translate(_DIGITS_TO_ZERO) == first.translate(
        _DIGITS_TO_ZERO
    ) * len(cells)
    parts = _TIME_OF_DAY.search(first)
    if not is_alike or not parts or joined.count(first[: parts.start()]) < len(cells):
        return values.clocks_s(joined.split("\n")[:-1])
    # Stamps of one width and one day are worked out from their digits all at once.
    digits = np.frombuffer(joined.encode(), np.uint8).reshape(len(cells), -1).astype(np.int64) - ord("0")
    hours, minutes, seconds, fraction = (
        digits[:, slice(*parts.span(group))] @ 10 ** np.arange(len(parts[group]))[::-1]
        for group in (1, 2, 3, 4)
    )
    midnight_s = values.clock_s(f"{first[: parts.start()]}00:00:00") or 0
    return np.asarray(midnight_s + hours * 3600 + minutes * 60 + seconds + fraction / 10 ** len(parts[4]))


def _numbers(cells: Sequence[str]) -> Sequence[float] | FloatArray:
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return [int(cell[:18], 16) if cell[:2].lower() == "0x" else float(cell) for cell in cells]


def _as_table(kinds: list[_Lines], others: list[tuple[int, str]]) -> Table:
    parts: list[tuple[list[str], NDArray[np.int64], FloatArray]] = []
    damaged: list[int] = []
    for kind in filter(lambda kind: kind.count, kinds):
        numbers, block = np.concatenate(kind.numbers), np.concatenate(kind.blocks, axis=1)
        if any(_is_damaged(kind, whole) for whole in kinds) and not _is_spell(kind.shape, numbers):
            damaged += numbers.tolist()
            continue
        keys = _column_keys(kind.shape, block, others, numbers[0])
        if parts and kind.count < kinds[0].count / 2:
            keys = _apart_from(parts[0][0], parts[0][2], keys, block)
        parts.append((keys, numbers, block))
    damaged.extend(number for number, line in others if _is_broken(line, kinds[0].shape))
    keys = list(dict.fromkeys(key for part in parts for key in part[0]))
    keys.sort(key=lambda key: key.startswith("\0"))  # the values are counted from 1, so the times go last
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"it has over {MAX_COLUMNS} columns. Save it with one sample in each row.")
    whole = np.concatenate([part[1] for part in parts])
    # With nothing to stamp it, a damaged line must keep its place.
    lost = np.array([] if kinds[0].shape.times else damaged, dtype=np.int64)
    lines = np.sort(np.concatenate((whole, lost[(lost > whole.min()) & (lost < whole.max())])))
    cells = np.full((len(keys), lines.size), np.nan)
    for own_keys, numbers, block in parts:
        cells[np.ix_(np.array([keys.index(key) for key in own_keys]), np.searchsorted(lines, numbers))] = (
            block
        )
    cells[np.isinf(cells)] = np.nan
    return Table(_layout(keys, others), cells, lines, {}, _notes(others, damaged), is_log=True)


def _is_damaged(kind: _Lines, whole: _Lines) -> bool:
    """Rare lines that have lost some of the usual values, or that are two run together."""
    own, usual = kind.shape.names, whole.shape.names
    return kind.count < whole.count / 10 and set(own) <= set(usual) and len(own) != len(usual)


def _is_spell(shape: Shape, numbers: NDArray[np.int64]) -> bool:
    """Firmware prints fewer keys for a while, as before its first result, and damage does not last."""
    return all(shape.names) and numbers.size >= _FEWEST_IN_A_SPELL and np.median(np.diff(numbers)) == 1


def _apart_from(usual_keys: list[str], usual: FloatArray, keys: list[str], block: FloatArray) -> list[str]:
    """A rarer line may use a sample's key for something else, as "ir=31" for the LED's current."""

    def is_other(key: str, column: FloatArray) -> bool:
        if key not in usual_keys or key.startswith("\0") or names.role(key) == "time":
            return False
        low, high = np.nanquantile(usual[usual_keys.index(key)], (0.02, 0.98))
        return bool(max(low - np.median(column), np.median(column) - high) > 3 * (high - low) > 0)

    return [
        f"other {INDEX} {place + 1}" if is_other(key, column) else key
        for place, (key, column) in enumerate(zip(keys, block, strict=True))
    ]


def _refuse_hexadecimal(usual: Shape, text: str) -> None:
    """With no 0x before them, only the values that happen to hold no letter would be read."""
    found = map(usual.as_hexadecimal().match, text[-_TAIL_CHARACTERS:].split("\n")[1:])
    cells = [cell for each in found if each for cell in each.groups()[len(usual.times) :]]
    lettered = [cell for cell in cells if re.search("[a-f]", cell, re.IGNORECASE) and re.search(r"\d", cell)]
    if len(lettered) > len(cells) / 20 and len(set(re.findall("[a-f]", "".join(lettered).lower()))) > 2:
        raise InputError(
            f"{lettered[0]!r} and others of its values seem to be hexadecimal. "
            "Print them in decimal, or with 0x before them."
        )


def _is_broken(line: str, usual: Shape) -> bool:
    rest = split_prefixes(line)[3].lower()
    if keys := [name.lower() for name in usual.names if name]:
        return any(re.search(rf"(?<!\w){re.escape(key)}\W*[=:](?! *[a-z]{{3}})", rest) for key in keys)
    return re.match(r"\W*\d", rest) is not None and not re.search(r"[a-z]{3}", rest)


def _column_keys(
    shape: Shape, block: FloatArray, others: list[tuple[int, str]], first_line: int
) -> list[str]:
    """A key for each group of the pattern. A time's starts with a NUL, and a nameless one with a space."""
    times = [f"\0{kind}{index}" for index, kind in enumerate(shape.times)]
    labels = list(shape.names)
    if (
        not any(labels[1:])
        and (heading := _heading(others, first_line, len(labels)))
        and not _is_tag(labels[0])
    ):
        labels = heading
    starts = [index for index, label in enumerate(labels) if index == 0 or label[:1] not in ("", "[")]
    keys: list[str] = []
    for start, end in zip(starts, [*starts[1:], len(labels)], strict=True):
        label, count = labels[start], end - start
        if label and count > 1 and names.role(label) != "time" and evidence.rises(block[len(times) + start]):
            keys, count = [*keys, "time"], count - 1
        is_motion = not (names.ACCELERATION | names.GYROSCOPE | {"a", "g"}).isdisjoint(names.words(label))
        unit = labels[end - 1] if count > 1 else ""
        if count == 3 and is_motion:
            keys += [f"{'gyro' if label.lower() == 'g' else label} {axis} {unit}".strip() for axis in "xyz"]
        elif _is_tag(label) or (label and count == 1):
            keys += [label if place == 0 else f"{label} {place + 1}" for place in range(count)]
        else:
            keys += [f" {len(keys) + place}" for place in range(count)]
    return times + [key if key not in keys[:i] else f"{key} {i + 1}" for i, key in enumerate(keys)]


def _is_tag(label: str) -> bool:
    """Whether it says what the values after it are, as a logger's module need not."""
    return names.role(label) != "unknown" or not names.ACCELERATION.isdisjoint(names.words(label))


def _heading(others: list[tuple[int, str]], first_line: int, count: int) -> list[str] | None:
    """The line of names that firmware prints once, above the values."""
    for _, line in reversed([other for other in others[:_BANNER_LINES] if other[0] < first_line]):
        rest = re.sub(r"^\w+: ", "", split_prefixes(line)[3].strip(' "#'))
        cells = [
            cell.strip(' "') for cell in re.split(r"[,;\t|]" if re.search(r"[,;\t|]", rest) else r"\s+", rest)
        ]
        cells = [cell for cell in cells if cell]
        is_names = all(re.fullmatch(r"[^\W\d][^:=!]{0,40}", cell) for cell in cells)
        is_prose = " " in rest and not re.search(r"[,;\t|]", rest) and "unknown" in map(names.role, cells)
        if len(cells) == count and is_names and not is_prose and set(names.roles(cells)) != {"unknown"}:
            return cells
    return None


def _layout(keys: list[str], others: list[tuple[int, str]]) -> Layout:
    prefixes = frozenset(index for index, key in enumerate(keys) if key.startswith("\0"))
    shown = ["" if key.startswith(" ") else key for key in keys]
    for place, index in enumerate(sorted(prefixes), 1):
        shown[index] = "line time" + (f" {place}" if place > 1 else "")
    clocks = frozenset(index for index in prefixes if "clock" in keys[index])
    banners = tuple(line for _, line in others[:_BANNER_LINES])
    return Layout(",", ".", tuple(shown), clocks, frozenset(range(len(keys))), False, banners, prefixes)


def _notes(others: list[tuple[int, str]], damaged: list[int]) -> tuple[str, ...]:
    broken = set(damaged)
    skipped = [other for other in others if other[0] not in broken]
    notes = []
    if skipped:
        number, line = skipped[0]
        notes.append(f"Lines with no sample: {len(skipped)}, the first is line {number}, {line[:40]!r}.")
    if damaged:
        notes.append(f"Cut or damaged lines: {len(damaged)}, the first is line {min(damaged)}.")
    return tuple(notes)
