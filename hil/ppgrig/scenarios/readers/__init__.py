"""Reading recordings, whose format is found from their content."""

import hashlib
from pathlib import Path

from ppgrig.scenarios.readers import empatica
from ppgrig.scenarios.readers.matlab import MATLAB
from ppgrig.scenarios.readers.source import recording_name
from ppgrig.scenarios.recording import Recording
from ppgrig.scenarios.scenario import ReadOptions

__all__ = ["find_recordings", "read_recording", "recording_hash", "recording_name"]


def read_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:
    return (empatica.read if path.is_dir() else MATLAB.read)(path, options).recording


def find_recordings(path: Path) -> list[Path]:
    if not path.is_dir() or (path / "BVP.csv").exists():
        return [path]
    return [file for file in sorted(path.rglob("*.mat")) if MATLAB.is_recording(file)]


def recording_hash(path: Path, options: ReadOptions) -> str:
    return hashlib.sha256(read_recording(path, options).ppg.tobytes()).hexdigest()
