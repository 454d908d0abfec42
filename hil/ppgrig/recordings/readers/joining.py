"""Adds what other files hold to a recording, joined by time."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import acceleration, bursts, clocks, file_names, gyroscope
from ppgrig.recordings.readers.beside import Beside, Fellow
from ppgrig.recordings.readers.names import AXES, GYRO_AXES
from ppgrig.recordings.readers.references import track
from ppgrig.recordings.readers.references.files import read_track
from ppgrig.recordings.readers.source import Source, explaining, read_text
from ppgrig.recordings.readers.streams import add_acceleration
from ppgrig.recordings.readers.table.clock import slow_stamps
from ppgrig.recordings.readers.table.loading import load_table
from ppgrig.recordings.readers.table.roles import axes_of, column_roles

_ENOUGH_COVER = 0.8  # of the best file's windows, for beats to be preferred to it


def _shown(path: Path, recording: Path) -> str:
    return os.path.relpath(path, recording.absolute().parent).removeprefix(f"..{os.sep}")


def join_motion(source: Source, path: Path, beside: Beside, options: ReadOptions) -> Source:
    for fellow in sorted(beside.motion, key=lambda fellow: not fellow.contents.accel):
        recording = source.recording
        wants_accel = fellow.contents.accel and recording.accel_g is None and options.accel is None
        wants_gyro = fellow.contents.gyro and recording.gyro_dps is None and options.gyro is None
        if wants_accel or wants_gyro:
            with explaining(fellow.path):
                source = _add_motion(
                    source, fellow, _shown(fellow.path, path), options, accel=wants_accel, gyro=wants_gyro
                )
            if source.recording.accel_g is not recording.accel_g and _is_another_device(fellow.path, path):
                source = source.with_notes(
                    f"The acceleration is another device's, from {_shown(fellow.path, path)}. "
                    "It may not have been on the same wrist; --accel none leaves it out."
                )
    return source


def _is_another_device(fellow: Path, recording: Path) -> bool:
    """A folder that is named after a sensor, as acc/ beside ppg/, is not a device."""
    return fellow.parent != recording.absolute().parent and file_names.sensor(fellow.parent) is None


def _add_motion(
    source: Source, fellow: Fellow, name: str, options: ReadOptions, *, accel: bool, gyro: bool
) -> Source:
    table = load_table(read_text(fellow.path), fellow.path)
    roles = column_roles(table, fellow.path)
    recording = source.recording
    aligned = None
    if stamped := slow_stamps(table, roles):
        aligned = clocks.align(bursts.spread(stamped[0]), stamped[1], source.clock, recording.duration_s)
    elif rate_hz := _rate_by_length(table.lines.size, recording.ppg.shape[1], recording.rate_hz):
        how = (
            f"has no times, but is as long as the PPG at {rate_hz:g} Hz, so they are taken to start together."
        )
        aligned = clocks.Aligned(np.arange(table.lines.size) / rate_hz, how, is_assumed_start=True)
    if aligned is None or (aligned.is_assumed_start and not fellow.is_sure):
        return source.with_notes(f"{name} is not used: it shares no time with the recording.")
    source = source.with_notes(f"The motion in {name} {aligned.how or 'is joined by its time stamps.'}")
    if accel and (axes := axes_of(roles, AXES)):
        stored = table.columns(axes)
        stated = acceleration.named_unit(table.names[axes[0]])
        told = options.accel_unit or (
            None if stated or np.nanmin(stored) >= 0 else acceleration.usual_scale(stored)
        )
        rows_g, unit, notes = acceleration.to_g(stored, stated, told)
        source = add_acceleration(
            replace(source, accel_unit=unit).with_notes(*notes), aligned.times_s, rows_g
        )
    if gyro and (axes := axes_of(roles, GYRO_AXES)):
        gyro_unit = options.gyro_unit or gyroscope.named_unit(table.names[axes[0]])
        source = gyroscope.add_gyroscope(source, aligned.times_s, table.columns(axes), gyro_unit)
    return source


def _rate_by_length(rows: int, ppg_rows: int, ppg_hz: float) -> float | None:
    shares = (share for share in (1, 2, 4, 1 / 2, 1 / 4) if abs(rows - share * ppg_rows) <= max(share, 1))
    return next((share * ppg_hz for share in shares), None)


def join_reference(source: Source, path: Path, beside: Beside, options: ReadOptions) -> Source:
    offset_s = options.reference_offset_s or 0
    if is_none(options.reference):
        return _without_reference(source)
    if options.reference_file:
        joined = track.add_track(_without_reference(source), read_track(options.reference_file), offset_s)
        if joined is None or joined.reference is None:
            raise InputError(
                f"its reference {options.reference_file} has no heart rate in the time that it was recorded. "
                "Check that the two belong together, or give --reference-offset S."
            )
        return _noting_offset(joined, offset_s)
    if options.reference is not None and source.reference is None:
        raise InputError(
            f"--reference {options.reference} gives no heart rate. Name a file or a column that has one."
        )
    if source.reference is None or not source.is_reference_sure:
        joined, notes = _best_beside(_without_reference(source), path, beside, offset_s)
        if joined:
            return _noting_offset(joined.with_notes(*notes), offset_s)
        if source.reference:
            notes.append("If the device worked its heart rates out from this PPG, add --reference none.")
        source = source.with_notes(*notes)
    return _noting_offset(track.shifted(source, offset_s), offset_s)


def _without_reference(source: Source) -> Source:
    recording = replace(source.recording, reference_bpm=None, beat_times_s=None)
    return replace(source, recording=recording, reference=None, heart=None)


def _noting_offset(source: Source, offset_s: float) -> Source:
    if not offset_s:
        return source
    if source.reference is None:
        return source.with_notes("--reference-offset is not used: there is no reference.")
    return source.with_notes(f"The reference is moved by {offset_s:+g} s.")


def _best_beside(
    source: Source, path: Path, beside: Beside, offset_s: float
) -> tuple[Source | None, list[str]]:
    """Beats before rates, unless they leave out much that the rates cover."""
    notes = [
        f"{_shown(own, path)} seems to be the device's own result from this PPG, so it is no reference. "
        "If a strap gave it, name it with --reference."
        for own in beside.own_rates
    ]
    found: list[tuple[bool, float, Source]] = []
    for fellow in beside.references:
        name = _shown(fellow.path, path)
        try:
            heart = read_track(fellow.path)
        except InputError as error:
            notes.append(f"Not used as a reference: {str(error).replace(str(fellow.path), name)}")
            continue
        heart = replace(heart, origin=heart.origin.replace(fellow.path.name, name))
        shares_clock = clocks.is_wall(heart.clock) and clocks.is_wall(source.clock.kind)
        joined = track.add_track(source, heart, offset_s) if fellow.is_sure or shares_clock else None
        if joined is None or joined.recording.reference_bpm is None:
            notes.append(
                f"{name} is not used: it shares no time with the recording. --reference names it anyway."
            )
            continue
        found.append((heart.is_beats, float(np.isfinite(joined.recording.reference_bpm).mean()), joined))
        if heart.is_beats and found[-1][1] >= _ENOUGH_COVER:
            break
    enough = _ENOUGH_COVER * max((cover for _, cover, _ in found), default=0)
    best = max(found, key=lambda each: (each[1] >= enough, each[0], each[1]), default=None)
    return (best[2] if best else None), notes
