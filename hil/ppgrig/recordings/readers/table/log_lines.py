"""One line of a terminal's log: the prefixes that the terminal and the logger put first, then the values."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from ppgrig.recordings.readers import names

INDEX = "index"  # the name of the 2 in "ppg[2] = 9014"

_TIME = r"(?:(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4})[T ])?\d{1,2}:\d\d:\d\d"
_ZONE = r"(?:Z|[-+]\d\d:?\d\d)?"
_LEVEL = r"(?:trace|debug|info|warn|warning|error)\b"
_UPTIME = r"\d{1,20}(?:\.\d{1,9})?"
# The pattern; whether it holds a time of day, a count of time or neither; whether only a log has it.
_PREFIXES = (
    (r"\d\d?> ", None, True),  # J-Link RTT Viewer's terminal number
    (r"\w+:~\$ ", None, True),  # Zephyr's shell
    # Tera Term, Zephyr
    (rf"\[[^\]\n]{{0,24}}?({_TIME}(?:[.,:]\d+(?:,\d{{3}})?)?)[^\]\n]{{0,12}}\]", "clock", True),
    (rf"({_TIME}(?:[.,:]\d+)?)[ ,;\t]*-?>", "clock", True),  # Arduino, PlatformIO
    (rf"\d\d-\d\d ({_TIME}\.\d+) +\d+ +\d+ [VDIWE] [^:\n]{{1,40}}:", "clock", True),  # Android's logcat
    (rf"({_TIME}(?:[.,]\d+)?)[ -]+(?:[\w.]+ - )?{_LEVEL}(?: - )?", "clock", True),  # Python's logging
    (rf"({_TIME}(?:[.:]\d+)?{_ZONE})(?=[\s:,;|])", "clock", False),
    (rf"({_UPTIME}) +\[?{_LEVEL} ?\]?", "count", True),  # defmt
    (rf"\[ *({_UPTIME}) ?(?:[mu]?s)?\](?=.*\d)", "count", True),
    (rf"[VDIWE] \(({_UPTIME})\)", "count", True),  # ESP-IDF
    (
        r"<[a-z]{3,7}>|\[(?:inf|info|dbg|debug|wrn|warn|[diwe])\]|(?:info|debug)\b(?!\s*=)",
        None,
        True,
    ),  # the level
)
_AFTER_PREFIX = r"[\s:,;|\"]*"
_DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = rf"(?:0x[0-9a-f]+|{_DECIMAL}|nan)(?![\d.])"
_WORD = r"[^\W\d][\w/^]*"
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<word>{_WORD})(?P<mark>[\])\"' ]*[=:])?", re.IGNORECASE)
_BETWEEN = r"[^\w\n]*?"
_BETWEEN_NUMBERS = r"[^\w\n.+-]+"
_UNIT = re.compile(r"[mun]?s|m?g|m/s\^?[2²]|m?dps|rad/s|deg/s|bpm|hz|m?v|c", re.IGNORECASE)
_STAMPED_MESSAGE = re.compile(rf"{_TIME}\.\d+{_ZONE}\s+(?![ap]m\b)[^;\t]*[,\[a-df-z][^;\t]*$", re.IGNORECASE)
_AFTER_INDEX = re.compile(r"\]? ?[=:] *[-+]?\d")
_PULSE_SENSOR = re.compile(r"([SBQ])\d{1,4}\s*", re.IGNORECASE)  # its signal, its rate and its beat interval
_PULSE_SENSOR_NAMES = {"s": "signal", "b": "bpm", "q": "ibi"}
_WITH_AXES = (
    names.ACCELERATION | names.GYROSCOPE | names.POSE | {"mag", "magnetic", "magnetometer", "compass"}
)
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class Shape:
    """What lines of one kind have in common."""

    pattern: str  # with a group for each time in front, then one for each value
    times: tuple[str, ...]  # "clock" or "count"
    names: tuple[str, ...]  # of the values; empty where a value follows another or nothing
    is_marked: bool  # whether it has a prefix or keys that no table has

    def as_hexadecimal(self) -> re.Pattern[str]:
        return re.compile(self.pattern.replace(_NUMBER, r"[\da-f]{1,8}\b"), re.IGNORECASE)


@cache
def _compiled_prefixes() -> list[tuple[re.Pattern[str], str | None, bool]]:
    """Compiled late, since a plain table never needs them."""
    return [
        (re.compile(rf"(?:{p}){_AFTER_PREFIX}", re.IGNORECASE), kind, sure) for p, kind, sure in _PREFIXES
    ]


def split_prefixes(line: str) -> tuple[str, tuple[str, ...], bool, str]:
    """Their pattern, their kinds of time, whether one is a log's for sure, and the rest of the line."""
    pattern, times, is_marked = r"[\s\"]*", [], False
    rest = line.lstrip(' \t"')
    for _ in range(4):
        for prefix, kind, sure in _compiled_prefixes():
            if found := prefix.match(rest):
                pattern, rest, is_marked = pattern + prefix.pattern, rest[found.end() :], is_marked or sure
                times += [kind] if kind else []
                break
    return pattern, tuple(times), is_marked, rest


def shape_of(line: str) -> Shape | None:
    """None for a line with no value."""
    if len(line) > _LONGEST_LINE:
        return None
    pattern, times, is_marked, rest = split_prefixes(line)
    if found := _PULSE_SENSOR.fullmatch(rest):
        key = found[1].lower()
        return Shape(rf"{pattern}{key}(\d+)\s*$", times, (_PULSE_SENSOR_NAMES[key],), is_marked or key == "s")
    tokens = list(_TOKEN.finditer(rest))
    while tokens and tokens[-1]["word"] and not (len(tokens) > 1 and _is_unit(tokens[-1], tokens[-2])):
        tokens.pop()  # a remark after the values
    if not tokens:
        return None
    for before, token in zip([None, *tokens], tokens, strict=False):
        pattern += _BETWEEN_NUMBERS if before and before["number"] and token["number"] else _BETWEEN
        pattern += f"({_NUMBER})" if token["number"] else rf"{re.escape(token['word'].lower())}(?!\w)"
    labels = _labels(tokens)
    keys = labels.count(INDEX) + sum(bool(a["mark"] and b["number"]) for a, b in pairwise(tokens))
    is_keyed = keys > 0 and (bool(labels[0]) or 2 * keys >= len(labels))
    return Shape(pattern + r"\D*$", times, labels, is_marked or is_keyed)


def is_stamped_message(line: str) -> bool:
    """Whether it is a time, a space, and then text or values with commas, as no table's row is."""
    return _STAMPED_MESSAGE.match(line) is not None


def _is_unit(token: re.Match[str], before: re.Match[str] | None) -> bool:
    return bool(before and before["number"] and not token["mark"] and _UNIT.fullmatch(token["word"] or ""))


def _labels(tokens: list[re.Match[str]]) -> tuple[str, ...]:
    labels: list[str] = []
    said: list[re.Match[str]] = []
    sensor = ""
    for before, token in zip([None, *tokens], tokens, strict=False):
        if _is_unit(token, before) and not _is_key(token):
            labels[-1] += f" [{token['word']}]" if labels[-1] else f"[{token['word']}]"
        elif token["word"]:
            said.append(token)
            if not _WITH_AXES.isdisjoint(names.words(token["word"])):
                sensor = re.sub(r"_?[xyz]$", "", token["word"], flags=re.IGNORECASE)
        elif _is_index(token, before):
            labels.append(INDEX)
        else:
            # In "main: red=5", what ends in a colon before the key is the module.
            start = max((i + 1 for i, word in enumerate(said[:-1]) if word["mark"]), default=0)
            label = " ".join(word["word"] for word in said[start:][-3:])
            labels.append(f"{sensor} {label}".strip() if label.lower() in names.AXES else label)
            said = []
    return tuple(labels)


def _is_index(token: re.Match[str], before: re.Match[str] | None) -> bool:
    if not before or not before["word"] or before["mark"] or names.role(before["word"]) == "time":
        return False
    return token["number"].isdigit() and _AFTER_INDEX.match(token.string, token.end()) is not None


def _is_key(token: re.Match[str]) -> bool:
    """The G of "R[1] G[2]" is no unit."""
    return token.string[token.end() : token.end() + 1] == "["
