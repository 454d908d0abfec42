"""Reading recordings, whose format is found from their content."""

from pathlib import Path

from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers.discovery import find_recordings, read_source, recording_hash
from ppgrig.recordings.readers.source import recording_name
from ppgrig.recordings.recording import Recording

__all__ = ["find_recordings", "read_recording", "recording_hash", "recording_name"]

_NO_OPTIONS = ReadOptions()


def read_recording(path: Path, options: ReadOptions = _NO_OPTIONS) -> Recording:
    return read_source(path, options).recording
