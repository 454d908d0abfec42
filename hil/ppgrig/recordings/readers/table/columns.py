"""Which columns are played: those that the user names, and otherwise those that their roles point to."""

import re
from dataclasses import dataclass
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import file_names, names, waveform
from ppgrig.recordings.readers.names import AXES, GYRO_AXES, Role
from ppgrig.recordings.readers.references import ecg
from ppgrig.recordings.readers.source import QuestionError, pick_column
from ppgrig.recordings.readers.table import evidence
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.clock import rough_rate_hz
from ppgrig.recordings.readers.table.roles import axes_of, column_roles, has_values, having
from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray

_CLEAR_PULSE, _NO_PULSE = 0.6, 0.1  # shares of the signal
_SURE_OF_NO_PULSE_S = 120  # motion can hide a pulse for a minute
_LIST_IN_A_CELL = re.compile(r"[\[({]?\s*-?[\d.]+(?:[\s,;|]+-?[\d.]+){2,}")
_ONE_SAMPLE_A_ROW = "Each of its rows holds a buffer of samples. Save it with one sample in each row."


@dataclass(frozen=True)
class Columns:
    roles: list[Role]  # with the user's answers, and "other" for what is left of a role that they settled
    ppg: list[int]
    notes: tuple[str, ...]
    is_guess: bool  # neither the user nor its name says that it is the PPG


def ppg_candidates(table: Table, roles: list[Role], path: Path) -> list[int]:
    if named := having(roles, "ppg"):
        return named
    axes = axes_of(roles, AXES)
    is_motion_file = bool(axes or axes_of(roles, GYRO_AXES)) and file_names.sensor(path) in ("accel", "gyro")
    unknown = [
        index
        for index in having(roles, "unknown")
        if not (axes and evidence.follows_motion(table.cells[index], table.cells[axes]))
        and names.ACCELERATION.isdisjoint(names.words(table.names[index]))
        and (not is_motion_file or not table.layout.names[index])
    ]
    for found in (having(roles, "light"), unknown):
        if signals := [index for index in found if evidence.is_signal(table.cells[index])]:
            return signals
    # Some tools head the raw signal "hr".
    raw = [index for index in having(roles, "bpm") if not waveform.within_bpm_range(table.cells[index])]
    sensed = [
        i for i in having(roles, "other") if names.OTHER_SENSORS.intersection(names.words(table.names[i]))
    ]
    flat = having(roles, "light") or (
        [] if sensed or having(roles, *AXES, "bpm", "interval", "ecg") else unknown
    )
    return [index for index in raw if evidence.is_signal(table.cells[index])] or flat


def find_columns(table: Table, path: Path, options: ReadOptions) -> Columns:
    roles = column_roles(table, path)
    _answer(table, roles, options.time, ("time",), "--time")
    _answer(table, roles, options.accel, AXES, "--accel")
    _answer(table, roles, options.gyro, GYRO_AXES, "--gyro")
    notes = []
    if options.ppg_column is not None:
        ppg = [pick_column(options.ppg_column, table.names)]
        _refuse_buffers(table, roles, ppg[0])
    else:
        ppg = _choose_ppg(table, roles, path, options)
        if ppg[:1] != having(roles, "ppg")[:1] and len(roles) > 1:
            notes.append(f"The PPG is taken from '{table.names[ppg[0]]}'; --ppg picks another column.")
    if roles[ppg[0]] == "bpm" and waveform.within_bpm_range(table.cells[ppg[0]]):
        raise waveform.bpm_series_error(table.names[ppg[0]])
    if roles[ppg[0]] == "time" and evidence.rises(table.cells[ppg[0]]):
        raise InputError(f"--ppg {options.ppg_column} is its time column. Columns are counted from 1.")
    if roles[ppg[0]] in AXES and not names.says_acceleration(table.names[ppg[0]]):
        roles = ["unknown" if role in AXES else role for role in roles]  # they were a wrong guess
    is_guess = options.ppg_column is None and roles[ppg[0]] not in ("ppg", "light")
    roles = ["ppg" if i in ppg else "other" if role == "ppg" else role for i, role in enumerate(roles)]
    axes = axes_of(roles, AXES)
    if axes and options.accel is None and not table.layout.names[axes[0]]:
        notes.append(f"Columns {axes[0] + 1} to {axes[0] + 3} are taken to be the acceleration.")
    in_one_cell = [i for i in table.unreadable if set(names.words(table.names[i])) <= names.ACCELERATION]
    unused = [
        name
        for index in sorted({*having(roles, "unknown"), *in_one_cell})
        if (name := table.layout.names[index])
    ]
    if unused and (not axes or "bpm" not in roles):
        notes.append(f"Not used: {', '.join(unused)}. --accel and --reference name further columns.")
    return Columns(roles, ppg, tuple(notes), is_guess)


def check_guess(table: Table, columns: Columns, ppg: FloatArray, rate_hz: float) -> tuple[str, ...]:
    """Being the only signal in a file does not make a column a PPG."""
    index = columns.ppg[0]
    if count := evidence.channels_in_turn(ppg):
        raise InputError(
            f"'{table.names[index]}' holds {count} signals in turn. "
            "Put those of one sample in one row, or give each a key, as in ir=9014."
        )
    if not columns.is_guess or not evidence.is_signal(ppg) or waveform.within_bpm_range(ppg):
        return ()
    if ecg.is_ecg(ppg, rate_hz):
        raise _which_ppg(table, f"'{table.names[index]}' looks like an ECG, and no column like a PPG", None)
    if waveform.pulse_share(ppg, rate_hz) > 0:
        return ()
    cause = f"'{table.names[index]}' shows no pulse at {rate_hz:g} Hz"
    if ppg.size >= _SURE_OF_NO_PULSE_S * rate_hz:
        raise _which_ppg(table, cause, index)
    return (f"{cause}. Check that it is the PPG.",)


def as_answers(table: Table, columns: Columns, time: int | None) -> ReadOptions:
    """The options that would pick these same columns."""

    def spelt(indices: list[int]) -> str | None:
        return ",".join(_column_answer(table, index) for index in indices) or None

    return ReadOptions(
        ppg_column=spelt(columns.ppg) if len(columns.ppg) == 1 else None,
        time=None if time is None else spelt([time]),
        accel=spelt(axes_of(columns.roles, AXES)),
        gyro=spelt(axes_of(columns.roles, GYRO_AXES)),
    )


def _column_answer(table: Table, index: int) -> str:
    """Its name, where an option can hold that and finds no other column by it, or else its number."""
    for name in (names.without_unit(table.layout.names[index]), table.layout.names[index]):
        if name and "," not in name and not is_none(name) and pick_column(name, table.names) == index:
            return name
    return str(index + 1)


def _answer(table: Table, roles: list[Role], answer: str | None, given: tuple[Role, ...], flag: str) -> None:
    if answer is None:
        return
    for index in having(roles, *given):
        roles[index] = "other"
    if not is_none(answer):
        for wanted, role in zip(answer.split(",") if len(given) > 1 else [answer], given, strict=True):
            roles[pick_column(wanted, table.names, flag)] = role


def _choose_ppg(table: Table, roles: list[Role], path: Path, options: ReadOptions) -> list[int]:
    candidates = ppg_candidates(table, roles, path)
    for index in candidates[:1] or table.unreadable:
        _refuse_buffers(table, roles, index)
    if candidates and roles[candidates[0]] == "ppg":
        filled = [index for index in candidates if has_values(table, index)]
        return _liveliest_first(table, roles, filled, options)[:MAX_PPG_CHANNELS] or candidates[:1]
    if not candidates:
        raise _no_ppg_error(table, roles)
    green = [index for index in candidates if {"green", "grn"} & set(names.words(table.names[index]))]
    is_sure = roles[candidates[0]] != "unknown" or not having(roles, *AXES, *GYRO_AXES)
    if green:
        return _liveliest_first(table, roles, list(dict.fromkeys(green + candidates)), options)[:1]
    if len(candidates) == 1 and is_sure:
        return candidates
    rate_hz = rough_rate_hz(table, roles, candidates[0]) or options.rate_hz
    if rate_hz is None and len(candidates) == 1:
        return candidates  # the rate is asked for first
    shares = {index: waveform.pulse_share(table.cells[index], rate_hz or 0) for index in candidates}
    *others, best = sorted(candidates, key=lambda index: (shares[index], -index))
    if shares[best] >= (_CLEAR_PULSE if others else _NO_PULSE) and all(shares[i] < _NO_PULSE for i in others):
        return [best]
    cause = "more than one column could be the PPG" if others else f"'{table.names[best]}' shows no pulse"
    raise _which_ppg(table, cause, best)


def _liveliest_first(table: Table, roles: list[Role], named: list[int], options: ReadOptions) -> list[int]:
    """Most firmware reads only the first channel, which must not be a count or an LED that was off."""
    if len(named) < 2 or names.words(table.names[named[0]]) == ["ppg"]:
        return named
    named = [index for index in named if not evidence.counts(table.cells[index])] or named
    rate_hz = rough_rate_hz(table, roles, named[0]) or options.rate_hz or 0
    if waveform.pulse_share(table.cells[named[0]], rate_hz) > 0:
        return named
    return sorted(named, key=lambda index: waveform.pulse_share(table.cells[index], rate_hz) < _CLEAR_PULSE)


def _which_ppg(table: Table, cause: str, likeliest: int | None) -> InputError:
    message = (
        f"{cause}. Name it with --ppg, by heading or by number from 1. Its columns: {', '.join(table.names)}."
    )
    if likeliest is None:
        return InputError(message)
    return QuestionError(message, ReadOptions(ppg_column=_column_answer(table, likeliest)))


def _no_ppg_error(table: Table, roles: list[Role]) -> InputError:
    if "bpm" in roles:
        return waveform.bpm_series_error(table.names[roles.index("bpm")])
    if having(roles, *AXES, *GYRO_AXES):
        return _which_ppg(
            table, "it is an accelerometer's or gyroscope's file: no column looks like a PPG", None
        )
    return _which_ppg(table, "no column looks like a PPG", None)


def _refuse_buffers(table: Table, roles: list[Role], index: int) -> None:
    line, cell = table.unreadable.get(index, (0, ""))
    if _LIST_IN_A_CELL.match(cell) and index not in table.layout.numeric:
        raise InputError(f"line {line}, column '{table.names[index]}' holds a list. {_ONE_SAMPLE_A_ROW}")
    stems = [re.sub(r"\d+", "", name).strip() for name in table.layout.names]
    alike = [i for i, stem in enumerate(stems) if stem == stems[index] and roles[i] == roles[index]]
    unnamed = [i for i in having(roles, "unknown") if not stems[i] and evidence.is_signal(table.cells[i])]
    for group in (alike, sorted({index, *unnamed})):
        if index in group and evidence.is_buffer(table.cells[group]):
            first, last = table.names[group[0]], table.names[group[-1]]
            raise InputError(f"'{first}' to '{last}' follow each other in time. {_ONE_SAMPLE_A_ROW}")
