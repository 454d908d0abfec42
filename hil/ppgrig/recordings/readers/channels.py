"""Named channels, each at its own even rate, as a recording. EDF and WFDB both come down to these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import acceleration, limits, names
from ppgrig.recordings.readers.source import Source, pick_column, recording_name
from ppgrig.recordings.readers.streams import add_acceleration, window_means
from ppgrig.recordings.recording import Recording
from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray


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


def read_channels(channels: Sequence[Channel], path: Path, options: ReadOptions, format_name: str) -> Source:
    roles = names.roles([channel.name for channel in channels])

    def having(role: names.Role) -> list[Channel]:
        return [channel for channel, found in zip(channels, roles, strict=True) if found == role]

    if options.ppg_column is not None:
        ppg = [channels[pick_column(options.ppg_column, [channel.name for channel in channels])]]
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
        recording, format_name, tuple(channel.name for channel in ppg), ppg[0].unit or "arbitrary"
    )
    axes = [*having("x")[:1], *having("y")[:1], *having("z")[:1]]
    if len(axes) == 3 and len({axis.count for axis in axes}) == 1:
        stated_unit = acceleration.named_unit(f"{axes[0].name} {axes[0].unit}")
        rows_g, unit, notes = acceleration.to_g(np.array([axis.values() for axis in axes]), stated_unit)
        source = add_acceleration(replace(source, accel_unit=unit), axes[0].times_s(), rows_g).with_notes(
            *notes
        )
    for rates in having("bpm")[:1]:
        values = rates.values()
        bpm = window_means(rates.times_s(), values, recording.duration_s)
        source = source.with_reference(bpm, f"channel '{rates.name}', in the file")
    return source
