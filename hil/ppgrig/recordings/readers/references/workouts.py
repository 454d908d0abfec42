"""The files of sports watches and bike computers: Garmin's FIT and TCX, and GPX."""

import io
import re
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.readers.references.track import Track, beats_track
from ppgrig.recordings.readers.source import read_text

_LEAST_BEAT_COVER = 0.8  # of the time that the rates cover


def is_fit(head: bytes) -> bool:
    return head[8:12] == b".FIT"


def is_xml_workout(head: bytes) -> bool:
    return (
        re.search(r"<(\w+:)?(TrainingCenterDatabase|gpx)\b", decode(head[:2048]), re.IGNORECASE) is not None
    )


def read_fit(path: Path) -> Track:
    import fitdecode  # type: ignore[import-untyped]

    rates: list[tuple[float, float]] = []
    beats: list[tuple[float, float]] = []
    now_s = None
    with (
        warnings.catch_warnings(action="ignore"),
        fitdecode.FitReader(path, check_crc=fitdecode.CrcCheck.RAISE) as frames,
    ):
        for frame in frames:
            if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                continue
            if frame.name == "record" and isinstance(
                at := frame.get_value("timestamp", fallback=None), datetime
            ):
                now_s = at.timestamp()
                rates.append((now_s, frame.get_value("heart_rate", fallback=None) or np.nan))
            elif frame.name == "hrv" and now_s is not None:  # these have no stamp of their own
                given = frame.get_value("time", fallback=None)
                beats += [(now_s, each) for each in (given if isinstance(given, tuple) else [given]) if each]
    if beats and sum(each for _, each in beats) >= _LEAST_BEAT_COVER * (rates[-1][0] - rates[0][0]):
        stamps_s, intervals_s = np.array(beats).T
        return beats_track(f"beats from {path.name}", "utc", stamps_s, intervals_s)
    return _rates_track(path, rates, zoned=True)


def read_xml(path: Path) -> Track:
    from xml.etree import ElementTree

    # The text is decoded already, and some exporters put spaces before the declaration.
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.IGNORECASE)
    if "<!entity" in text.lower():
        raise InputError("it defines XML entities, which no workout does. Export it again.")
    rates, zoned = [], True
    for _, point in ElementTree.iterparse(io.StringIO(text)):
        if _tag(point.tag) in ("trackpoint", "trkpt"):
            texts = {_tag(part.tag): "".join(part.itertext()).strip() for part in point.iter()}
            if texts.get("time") and (bpm := texts.get("heartratebpm") or texts.get("hr")):
                at = datetime.fromisoformat(texts["time"].upper())
                zoned = at.tzinfo is not None
                rates.append(((at if zoned else at.replace(tzinfo=UTC)).timestamp(), float(bpm)))
            point.clear()
    return _rates_track(path, rates, zoned=zoned)


def _tag(qualified: str) -> str:
    return qualified.rpartition("}")[2].lower()


def _rates_track(path: Path, rates: list[tuple[float, float]], *, zoned: bool) -> Track:
    stamps_s, bpm = np.array(rates, dtype=np.float64).reshape(-1, 2).T
    if not np.isfinite(bpm).any():
        raise InputError("it holds no heart rate. Export a workout that was recorded with the strap.")
    return Track(f"rates from {path.name}", "utc" if zoned else "local", stamps_s, bpm)
