"""What `ppgrig inspect` says and draws about a recording."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.files.printable import one_line
from ppgrig.recordings.readers.source import Source
from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s
from ppgrig.samples import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CLIPPED_RUN = 3
_NARROWEST_RANGE_G = 1.9  # below it, a repeated extreme is a still wrist
_GAPS_LISTED = 5
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_PLOT_POINTS = 4000
_CLOSE_UP_S = 10.0


def clipped_share(row: FloatArray) -> float:
    """The share of samples that sit at the row's very lowest or highest value for several in a row."""
    if np.ptp(row) == 0:
        return 0.0
    edges = np.flatnonzero(np.diff((row == row.min()) | (row == row.max()), prepend=False, append=False))
    runs = edges[1::2] - edges[::2]
    return float(runs[runs >= _CLIPPED_RUN].sum() / row.size)


def describe(source: Source) -> list[tuple[str, str]]:
    recording = source.recording
    has_accel = recording.accel_g is not None
    facts = [
        ("Name", recording.name),
        ("Format", source.format),
        ("Channels", ", ".join(source.ppg_names) + ("; ambient" if recording.ambient is not None else "")),
        (
            "PPG unit",
            source.ppg_unit + ("" if recording.ppg_in_counts else ", scaled to sensor counts in a run"),
        ),
        ("Acceleration", f"3 axes, unit {source.accel_unit}" if has_accel else "none"),
        *([("Gyroscope", f"3 axes, unit {source.gyro_unit}")] if recording.gyro_dps is not None else []),
        ("Rate", f"{recording.rate_hz:g} Hz"),
        ("Length", f"{recording.duration_s:.1f} s, {recording.ppg.shape[1]} samples"),
        ("Gaps", _gaps(recording)),
        ("Clipping", _clipping(source)),
        ("Reference", _reference(source)),
    ]
    if recording.activities:
        facts.append(("Activities", ", ".join(dict.fromkeys(span.label for span in recording.activities))))
    return facts + [("Note", note) for note in recording.notes]


def _gaps(recording: Recording) -> str:
    spans = [f"{gap.start_s:.1f}-{gap.end_s:.1f} s" for gap in recording.gaps[:_GAPS_LISTED]]
    more = ", ..." if len(recording.gaps) > _GAPS_LISTED else ""
    return (
        f"{len(recording.gaps)} not scored: {', '.join(spans)}{more}" if spans else "none too long to bridge"
    )


def _clipping(source: Source) -> str:
    rows = list(zip(source.ppg_names, source.recording.ppg, strict=True))
    if (accel_g := source.recording.accel_g) is not None:
        axes = zip(("ax", "ay", "az"), accel_g, strict=True)
        rows += [(name, row) for name, row in axes if np.abs(row).max() > _NARROWEST_RANGE_G]
    shares = [(name, clipped_share(row)) for name, row in rows]
    return ", ".join(f"{name} {100 * share:.2g} % of samples" for name, share in shares if share) or "none"


def _reference(source: Source) -> str:
    bpm = source.recording.reference_bpm
    if bpm is None or not np.isfinite(bpm).any():
        return "none"
    known = bpm[np.isfinite(bpm)]
    return (
        f"{source.reference}; {known.min():.0f}-{known.max():.0f} bpm in {known.size} of {bpm.size} windows"
    )


def save_plot(source: Source, path: Path) -> None:
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"Cannot save a plot as {path}. End its name with {', '.join(_PLOT_SUFFIXES)}.")
    import matplotlib

    image = io.BytesIO()
    # Names are the user's text: they are not TeX, and the font may lack some of their letters.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        _draw(source).savefig(image, format=path.suffix[1:].lower())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, image.getvalue())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def _draw(source: Source) -> "Figure":
    from matplotlib.figure import Figure

    recording = source.recording
    count = 2 + (recording.accel_g is not None) + (recording.reference_bpm is not None)
    figure = Figure(figsize=(11, 2.2 * count), layout="constrained")
    figure.suptitle(f"{one_line(recording.name)}: {source.format}, {recording.rate_hz:g} Hz")
    close_up, *whole = figure.subplots(count)
    middle, half = recording.ppg.shape[1] // 2, round(_CLOSE_UP_S * recording.rate_hz / 2)
    shown = np.arange(max(middle - half, 0), min(middle + half, recording.ppg.shape[1]))
    close_up.plot(shown / recording.rate_hz, recording.ppg[0, shown], linewidth=1)
    close_up.set_ylabel("PPG, close up")
    _draw_rows(whole[0], recording.ppg, source.ppg_names, recording.rate_hz, f"PPG ({source.ppg_unit})")
    if recording.accel_g is not None:
        _draw_rows(whole[1], recording.accel_g, ("x", "y", "z"), recording.rate_hz, "Acceleration (g)")
    if recording.reference_bpm is not None:
        whole[-1].plot(window_starts_s(recording.duration_s) + WINDOW_S / 2, recording.reference_bpm)
        whole[-1].set_ylabel("Reference (bpm)")
    for axes in whole:
        axes.set_xlim(0, recording.duration_s)
        for gap in recording.gaps:
            axes.axvspan(gap.start_s, gap.end_s, color="0.85")
    whole[-1].set_xlabel("Time (s)")
    return figure


def _draw_rows(axes: "Axes", rows: FloatArray, names: tuple[str, ...], rate_hz: float, label: str) -> None:
    """Draws each stretch's lowest and highest value, so that a day's signal keeps its spikes."""
    starts = np.arange(0, rows.shape[1], max(rows.shape[1] // _PLOT_POINTS, 1))
    for name, row in zip(names, rows, strict=True):
        extremes = np.column_stack((np.minimum.reduceat(row, starts), np.maximum.reduceat(row, starts)))
        axes.plot(np.repeat(starts / rate_hz, 2), extremes.ravel(), linewidth=0.6, label=one_line(name))
    axes.set_ylabel(one_line(label))
    axes.legend(loc="upper right", ncols=3)
