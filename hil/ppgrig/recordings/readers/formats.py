"""Finds a file's format from its content, reads it, and checks what came out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import limits, waveform
from ppgrig.recordings.readers.banglejs import BANGLEJS
from ppgrig.recordings.readers.dalia import DALIA
from ppgrig.recordings.readers.delimited import DELIMITED
from ppgrig.recordings.readers.edf import EDF
from ppgrig.recordings.readers.empatica import E4_FILES, E4_ZIP
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.matlab import MATLAB
from ppgrig.recordings.readers.polar import POLAR
from ppgrig.recordings.readers.source import Format, Source, read_head
from ppgrig.recordings.readers.table.clock import RATE_AGREEMENT
from ppgrig.recordings.readers.timebase import even_timebase
from ppgrig.recordings.readers.wfdb_record import WFDB
from ppgrig.recordings.readers.workbook import WORKBOOK
from ppgrig.recordings.recording import WINDOW_S

# The more particular come first: a workbook is a zip, and a Polar log is a table.
_FORMATS = (MATLAB, EDF, WFDB, DALIA, WORKBOOK, E4_ZIP, E4_FILES, POLAR, BANGLEJS, DELIMITED)
_LARGEST_VALUE = 1e30  # far past any sensor, and far short of overflow in a filter


def format_of(path: Path) -> Format | None:
    head = read_head(path)
    return next((known for known in _FORMATS if known.recognises(path, head)), None)


def read_file(path: Path, options: ReadOptions) -> Source:
    """Whatever goes wrong is an InputError that starts with the file's path."""
    try:
        with np.errstate(all="ignore"):
            return _check(_read(path, options), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: it does not fit in this machine's memory. Split the recording.") from error
    except Exception as error:  # the parsers of other libraries raise every kind on a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Check the path and its rights."
            ) from error
        cause = ascii(str(error)[:200] or type(error).__name__)
        raise InputError(f"{path}: it is damaged or cut short ({cause}). Copy or export it again.") from error


def _read(path: Path, options: ReadOptions) -> Source:
    size_bytes = path.stat().st_size
    if not path.is_file():
        raise InputError("it is not an ordinary file. Save the recording to a file first.")
    if size_bytes == 0:
        raise InputError("it is empty. Copy or export it again.")
    limits.check_file_size(size_bytes)
    if options.rate_hz is not None:
        limits.check_rate(options.rate_hz)
    found = format_of(path)
    if found is None:
        raise InputError(
            "its format is unknown. ppgrig reads text tables, .xlsx, .mat, EDF, WFDB, "
            "PPG-DaLiA, Empatica E4, Polar Sensor Logger and Bangle.js. Save it as CSV with time_s,ppg."
        )
    return found.read(path, options)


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
    if recording.accel_g is None:
        notes.append("The recording has no accelerometer, so it plays as a still wrist.")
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
