"""Empatica EmbracePlus: an Avro file of evenly sampled streams, each with its start in Unix microseconds."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import acceleration, clocks, gyroscope, limits
from ppgrig.recordings.readers.source import (
    Format,
    Source,
    check_rate_agrees,
    pick_channels,
    read_head,
    recording_name,
)
from ppgrig.recordings.readers.streams import add_acceleration
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_LARGEST_BYTES = 100_000_000  # the device writes about 2 MB for each half hour, and it is all held as objects
_CLOCK_TOLERANCE = 2e-4
_FIRST_WITH_FACTORS = (6, 5)  # the schema from which a factor stands in for the ranges


def _is_export(path: Path) -> bool:
    return b'"bvp"' in read_head(path)


def _read(path: Path, options: ReadOptions) -> Source:
    import fastavro

    if not _is_export(path):
        raise InputError("it is an Avro file, but not an EmbracePlus export: it has no stream 'bvp'.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(
            f"it is over the limit of {_LARGEST_BYTES:,} bytes for Avro. Give the device's own files."
        )
    with path.open("rb") as file:
        exports: list[Any] = list(islice(fastavro.reader(file), 2))
    if len(exports) != 1:
        raise InputError(
            "an EmbracePlus file holds one export, and this does not. Give the device's own files."
        )
    streams = exports[0]["rawData"]
    bvp = streams["bvp"]
    if not bvp["values"]:
        raise InputError("its stream 'bvp' is empty. Give a file from a time when the device was worn.")
    pick_channels(("bvp",), options)
    rate_hz = float(bvp["samplingFrequency"])
    limits.check_length(len(bvp["values"]), rate_hz)
    rate_hz = float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) < _CLOCK_TOLERANCE else rate_hz
    check_rate_agrees(rate_hz, options, "it states")
    ppg = np.array([bvp["values"]], dtype=np.float64)
    recording = Recording(recording_name(path), rate_hz, ppg, data_set="Empatica EmbracePlus")
    clock = clocks.starting_at(bvp["timestampStart"] / 1e6, "utc")
    source = Source(recording, "Empatica EmbracePlus", ("bvp",), clock=clock)
    version = exports[0].get("schemaVersion") or {}
    has_factors = not version or (version["major"], version["minor"]) >= _FIRST_WITH_FACTORS
    stretch = bvp["samplingFrequency"] / rate_hz
    if motion := _motion(streams.get("accelerometer"), bvp["timestampStart"], has_factors=has_factors):
        source = add_acceleration(source, motion[0] * stretch, acceleration.to_g(motion[1], "g")[0])
    if motion := _motion(streams.get("gyroscope"), bvp["timestampStart"], has_factors=has_factors):
        source = gyroscope.add_gyroscope(source, motion[0] * stretch, motion[1], "dps")
    return source


def _motion(
    stream: dict[str, Any] | None, start_us: int, *, has_factors: bool
) -> tuple[FloatArray, FloatArray] | None:
    """Its times from the PPG's start, and its three axes in g or dps."""
    if not stream or not stream["x"] or not stream["samplingFrequency"] > 0:
        return None
    imu = stream["imuParams"]
    scale = (has_factors and imu.get("conversionFactor")) or (
        (imu["physicalMax"] - imu["physicalMin"]) / (imu["digitalMax"] - imu["digitalMin"])
    )
    start_s = (stream["timestampStart"] - start_us) / 1e6
    times_s = start_s + np.arange(len(stream["x"])) / stream["samplingFrequency"]
    return times_s, np.array([stream[axis] for axis in "xyz"], dtype=np.float64) * scale


EMBRACEPLUS = Format(lambda path, head: head.startswith(b"Obj\x01"), _read, _is_export)
