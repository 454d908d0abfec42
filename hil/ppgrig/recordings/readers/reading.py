"""Reads one recording with the files beside it, and checks what came out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import limits, waveform
from ppgrig.recordings.readers.beside import find_beside
from ppgrig.recordings.readers.formats import format_of
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.joining import join_motion, join_reference
from ppgrig.recordings.readers.references import workouts
from ppgrig.recordings.readers.source import RATE_AGREEMENT, Source, check_file, explaining, read_head
from ppgrig.recordings.readers.timebase import even_timebase
from ppgrig.recordings.recording import WINDOW_S

_LARGEST_VALUE = 1e30  # far past any sensor, and far short of overflow in a filter


def read_file(path: Path, options: ReadOptions) -> Source:
    with explaining(path):
        source = _check(_read(path, options), options)
        beside = find_beside(path)
        source = join_reference(join_motion(source, path, beside, options), path, beside, options)
    recording = source.recording
    recording = replace(
        recording,
        accel_g=None if is_none(options.accel) else recording.accel_g,
        gyro_dps=None if is_none(options.gyro) else recording.gyro_dps,
    )
    source = replace(source, recording=recording)
    if recording.accel_g is None:
        return source.with_notes("The recording has no accelerometer, so it plays as a still wrist.")
    return source


def _read(path: Path, options: ReadOptions) -> Source:
    check_file(path)
    if options.rate_hz is not None:
        limits.check_rate(options.rate_hz)
    if workouts.is_fit(head := read_head(path)) or workouts.is_xml_workout(head):
        raise InputError("it is a workout with heart rates in bpm, not a PPG. Give it with --reference.")
    found = format_of(path)
    if found is None:
        raise InputError(
            "its format is unknown. ppgrig reads text tables and logs, .xlsx, .mat, EDF, WFDB, PPG-DaLiA, "
            "and the files of several devices. Save it as CSV with time_s,ppg."
        )
    source = found.read(path, options)
    unused = [
        flag
        for flag, answer in (
            ("--time", options.time),
            ("--accel", options.accel),
            ("--accel-unit", options.accel_unit),
            ("--gyro", options.gyro),
            ("--gyro-unit", options.gyro_unit),
        )
        if answer is not None and not is_none(answer) and not source.takes_answers
    ]
    return source.with_notes(*(f"{flag} is not used: the format settles it." for flag in unused))


def _check(source: Source, options: ReadOptions) -> Source:
    recording = source.recording
    limits.check_long_enough(recording.duration_s)
    limits.check_length(recording.ppg.shape[1], recording.rate_hz)
    if recording.accel_g is not None and recording.accel_g.shape != (3, recording.ppg.shape[1]):
        raise InputError("its PPG and acceleration differ in length. Copy or export it again.")
    source = _fill_missing(source)
    recording = source.recording
    if np.abs(recording.ppg).max() > _LARGEST_VALUE:
        raise InputError(
            f"its PPG holds values over {_LARGEST_VALUE:g}. Empty those cells to have them bridged."
        )
    if not recording.ppg_in_counts:
        waveform.refuse_bpm_series(source.ppg_names[0], recording.ppg[0], recording.rate_hz)
    notes = []
    if options.rate_hz is not None and abs(options.rate_hz / recording.rate_hz - 1) > RATE_AGREEMENT:
        notes.append(f"--rate {options.rate_hz:g} is not used: the file gives {recording.rate_hz:g} Hz.")
    if np.ptp(recording.ppg[0]) == 0:
        notes.append("The PPG never changes, so it holds no pulse.")
    if recording.duration_s < WINDOW_S:
        notes.append(f"The recording is shorter than one {WINDOW_S:g} s window, so nothing can be scored.")
    return source.with_notes(*notes)


def _fill_missing(source: Source) -> Source:
    """For the binary formats, which mark a missing sample with NaN."""
    recording = source.recording
    timebase = even_timebase(recording.ppg.shape[1], recording.rate_hz)
    if not np.isfinite(recording.ppg).all():
        filled = fill_ppg(recording.ppg, timebase)
        recording = replace(
            recording, ppg=filled.rows, gaps=filled.gaps, notes=recording.notes + filled.notes
        )
    if recording.accel_g is not None and not np.isfinite(recording.accel_g).all():
        recording = replace(recording, accel_g=fill_by_holding(recording.accel_g, timebase))
    return replace(source, recording=recording)
