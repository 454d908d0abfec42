"""Named channels, each at its own even rate, as a recording. EDF and WFDB both come down to these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import acceleration, gyroscope, limits, names
from ppgrig.recordings.readers.references.ecg import add_ecg
from ppgrig.recordings.readers.source import Source, pick_column, pick_reference, recording_name
from ppgrig.recordings.readers.streams import add_acceleration, window_means
from ppgrig.recordings.readers.waveform import within_bpm_range
from ppgrig.recordings.recording import Recording
from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray

_LEADS = {"I", "III", "V"}  # a monitor's other ECG channels


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    rate_hz: float
    count: int
    load: Callable[[], FloatArray]  # only the channels in use are read

    def values(self) -> FloatArray:
        limits.check_sample_count(self.count)
        return self.load()

    def times_s(self) -> FloatArray:
        return np.arange(self.count, dtype=np.float64) / self.rate_hz


def read_channels(
    channels: Sequence[Channel],
    path: Path,
    options: ReadOptions,
    format_name: str,
    *,
    has_beats: bool = False,
) -> Source:
    headings = [channel.name for channel in channels]
    roles = names.roles(headings)

    def having(role: names.Role) -> list[Channel]:
        return [channel for channel, found in zip(channels, roles, strict=True) if found == role]

    if options.ppg_column is not None:
        ppg = [channels[pick_column(options.ppg_column, headings)]]
    else:
        ppg = having("ppg") or having("light")[:1] or (having("unknown") if len(channels) == 1 else [])
    if not ppg:
        listed = ", ".join(channel.name for channel in channels)
        raise InputError(f"no channel is named as a PPG. Pick one with --ppg. Its channels: {listed}.")
    ppg = [channel for channel in ppg if channel.rate_hz == ppg[0].rate_hz][:MAX_PPG_CHANNELS]
    limits.check_length(ppg[0].count, ppg[0].rate_hz)
    recording = Recording(
        recording_name(path), ppg[0].rate_hz, np.array([channel.values() for channel in ppg])
    )
    source = Source(
        recording,
        format_name,
        tuple(channel.name for channel in ppg),
        ppg[0].unit or "arbitrary",
        takes_answers=True,
    )

    def axes(answer: str | None, wanted: Sequence[names.Role], flag: str) -> list[Channel]:
        found = [channel for axis in wanted for channel in having(axis)[:1]]
        if answer is not None and not is_none(answer):
            found = [channels[pick_column(name, headings, flag)] for name in answer.split(",")]
        return found if len(found) == 3 and len({axis.count for axis in found}) == 1 else []

    if found := axes(options.accel, names.AXES, "--accel"):
        stated_unit = acceleration.named_unit(f"{found[0].name} {found[0].unit}")
        rows_g, unit, notes = acceleration.to_g(_rows(found), stated_unit, options.accel_unit)
        source = add_acceleration(replace(source, accel_unit=unit), found[0].times_s(), rows_g).with_notes(
            *notes
        )
    if found := axes(options.gyro, names.GYRO_AXES, "--gyro"):
        gyro_unit = options.gyro_unit or gyroscope.named_unit(f"{found[0].name} {found[0].unit}")
        source = gyroscope.add_gyroscope(source, found[0].times_s(), _rows(found), gyro_unit)
    if options.reference_file or is_none(options.reference) or (has_beats and options.reference is None):
        return source
    if options.reference is not None:
        chosen = channels[pick_reference(options.reference, headings)]
        return _add_reference(
            source, *(([chosen], []) if within_bpm_range(chosen.values()) else ([], [chosen]))
        )
    # A monitor's HR comes from its ECG, whatever stands beside it.
    rates = [channel for channel in having("bpm") if not names.is_derived(channel.name, ())]
    leads = having("ecg") or [channel for channel in channels if channel.name.strip(" ,").upper() in _LEADS]
    return _add_reference(source, rates, leads)


def _rows(channels: Sequence[Channel]) -> FloatArray:
    return np.array([channel.values() for channel in channels])


def _add_reference(source: Source, rates: Sequence[Channel], leads: Sequence[Channel]) -> Source:
    for channel in rates[:1]:
        bpm = window_means(channel.times_s(), channel.values(), source.recording.duration_s)
        source = source.with_reference(bpm, f"channel '{channel.name}', in the file")
    for lead in leads[:1]:
        source = add_ecg(source, lead.values(), lead.rate_hz, lead.name)
    return source
