"""A scenario whose signal is read from a recording, bare or as a scenario file edits it."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path

from ppgrig.figures import Limit
from ppgrig.recordings import readers
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.recording import Recording
from ppgrig.scenarios.editing import add_faults, cut, typical_swing
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.limits import limits_for
from ppgrig.scenarios.radio_faults import add_radio_faults
from ppgrig.scenarios.sensor_faults import add_sensor_faults


@dataclass(frozen=True)
class RecordedScenario:
    name: str
    path: Path  # absolute, so that a worker in another folder finds it
    options: ReadOptions
    file: ScenarioFile | None = None
    note: str = field(default="", compare=False)  # about the folder or glob that it was found by

    def recording(self, rate_hz: float, channels: int) -> Recording:
        recording = replace(readers.read_recording(self.path, self.options), name=self.name)
        if self.note:
            recording = replace(recording, notes=(*recording.notes, self.note))
        file = self.file
        if file is None or file.recording is None:
            return recording
        recording = cut(recording, file.recording.start_s, file.recording.duration_s)
        recording = add_faults(recording, file.faults, typical_swing(recording), file.seed)
        recording = add_sensor_faults(recording, file.sensor_faults)
        recording = add_radio_faults(recording, file.radio_faults, file.seed)
        wearer = replace(recording.wearer, **file.wearer.model_dump(exclude_none=True))
        # An edited signal has no place in the mean of the set that it came from.
        return replace(recording, wearer=wearer, data_set=None)

    def limits(self, image_name: str) -> tuple[Limit, ...]:
        return limits_for(self.file, image_name) if self.file else ()

    def content_hash(self) -> str:
        source_hash = readers.recording_hash(self.path, self.options)
        if self.file is None:
            return source_hash
        return hashlib.sha256(f"{source_hash} {self.file.signal_settings()}".encode()).hexdigest()
