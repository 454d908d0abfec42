"""Finding the heart rate in lines of no known form: list every guess, then keep to the form that recurs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

# A line that lost its end runs into the next one's label or time stamp.
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?!\.?(?:\d|hr|heart|\[\d\d:))"
_NO_LOCK = r"-?(?:nan|inf)\b|--+(?![-\s]*\d)"
_LABELLED = re.compile(
    rf"(?<![a-z0-9])(?P<label>(?:hr|heart.?rate|bpm)(?:\d(?=\s*[:=]))?+)"
    rf"(?P<gap>(?: is)?\W{{0,16}}?)(?P<value>{_NUMBER}|{_NO_LOCK})"
)
_WITH_UNIT = re.compile(rf"(?<![\d.])(?P<value>{_NUMBER}|{_NO_LOCK})\s{{0,16}}bpm\b")
_LOG_LEVEL = re.compile(r"<[a-z]+> $")  # a logger's module follows it, and may be named "hr"
_LAST_WORD = re.compile(r"([a-z]+)[\s_.:=<>]*$")
_CONTEXT_CHARACTERS = 24
_SETTINGS = frozenset(
    ("above", "alarm", "below", "limit", "max", "maximum", "min", "minimum", "target", "threshold")
)
_OTHER_RATES = frozenset(("br", "breath", "breathing", "cadence", "resp", "respiration", "rr"))
_SECOND_BEST = frozenset(("average", "avg", "last", "mean", "prev", "previous", "raw", "resting"))
_OTHER_UNIT = re.compile(r"\s*(?:%|(?:min|ms|spo2|steps)\b(?!\s*[:=]?\s*-?\d))")
_LEAST_SHARE_OF_RUN = 0.25
_BOOT_S = 1.5


class _Rank(IntEnum):
    MODULE_NAME = 0
    SECOND_BEST = 1
    UNIT = 2
    LABEL = 3
    ASSIGNED = 4


@dataclass(frozen=True)
class Match:
    line: str
    value: str
    arrival_s: float


@dataclass(frozen=True)
class _Form:
    rank: _Rank
    words: str


class Guesses:
    def __init__(self) -> None:
        self._by_form: dict[_Form, list[Match]] = defaultdict(list)

    def take(self, line: str, arrival_s: float) -> None:
        for form, value in dict(reversed(list(_guesses(line.lower())))).items():
            self._by_form[form].append(Match(line, value, arrival_s))

    def matches(self) -> list[Match]:
        """Those of the best form among the ones that go on through the run."""
        forms = {form: found for form, found in self._by_form.items() if len(found) > 1} or {
            form: found for form, found in self._by_form.items() if _ends_with_rate(found[0])
        }
        longest_s = max(map(_duration_s, forms.values()), default=0)
        lasting = [form for form in forms if _duration_s(forms[form]) >= _LEAST_SHARE_OF_RUN * longest_s]
        best = max(lasting, key=lambda form: (form.rank, len(forms[form])), default=None)
        return [] if best is None else _after_banners(forms[best])


def _guesses(line: str) -> Iterator[tuple[_Form, str]]:
    for match in _LABELLED.finditer(line):
        before, mark = _before(line, match), "".join(match["gap"].split())
        is_assigned = ":" in mark or "=" in mark
        # In "72 bpm, 98 %" the word is the unit of the number before it.
        is_unit = match["label"] == "bpm" and before.rstrip()[-1:].isdigit() and not is_assigned
        if (is_unit and mark) or (not is_assigned and _OTHER_UNIT.match(line, match.end())):
            continue
        rank = _Rank.ASSIGNED if is_assigned else _Rank.LABEL
        yield from _qualified(before, _Form(rank, match["label"] + mark), match["value"])
    for match in _WITH_UNIT.finditer(line):
        before = re.sub(r"(?:hr|heart.?rate)\W*$", "", _before(line, match))
        yield from _qualified(before, _Form(_Rank.UNIT, "bpm"), match["value"])


def _before(line: str, match: re.Match[str]) -> str:
    return line[max(match.start() - _CONTEXT_CHARACTERS, 0) : match.start()]


def _qualified(before: str, form: _Form, value: str) -> Iterator[tuple[_Form, str]]:
    word = found[1] if (found := _LAST_WORD.search(before)) else ""
    if word in _SECOND_BEST:
        yield _Form(_Rank.SECOND_BEST, f"{word} {form.words}"), value
    elif form.rank > _Rank.UNIT and form.words.endswith(":") and _LOG_LEVEL.search(before):
        yield _Form(_Rank.MODULE_NAME, form.words), value
    elif word not in _SETTINGS and word not in _OTHER_RATES:
        yield form, value


def _duration_s(matches: Sequence[Match]) -> float:
    return matches[-1].arrival_s - matches[0].arrival_s


def _ends_with_rate(match: Match) -> bool:
    return re.search(rf"{re.escape(match.value)}\W*(?:bpm\W*)?$", match.line.lower()) is not None


def _after_banners(matches: list[Match]) -> list[Match]:
    """Leaves out opening lines whose words never come again, such as "HR: 2.1 demo"."""
    shapes = [" ".join(re.findall(r"[a-z]+", match.line.lower())) for match in matches]
    last_s = {shape: match.arrival_s for shape, match in zip(shapes, matches, strict=True)}
    lasting = (i for i, shape in enumerate(shapes) if last_s[shape] - matches[i].arrival_s > _BOOT_S)
    return matches[next(lasting, 0) :]
