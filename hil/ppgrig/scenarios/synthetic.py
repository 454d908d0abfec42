"""A scenario whose signal is made from its segments."""

import hashlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppgrig.figures import Limit
from ppgrig.recordings.recording import Recording
from ppgrig.samples import Wearer
from ppgrig.scenarios.editing import add_faults
from ppgrig.scenarios.file_format import FULL_SCALE_COUNTS, ScenarioFile
from ppgrig.scenarios.limits import limits_for
from ppgrig.scenarios.radio_faults import add_radio_faults
from ppgrig.scenarios.sensor_faults import add_sensor_faults
from ppgrig.scenarios.synthesis.render import REVISION, render


@dataclass(frozen=True)
class SyntheticScenario:
    name: str
    file: ScenarioFile

    def with_seed(self, seed: int) -> Self:
        """The same protocol on another wearer: other beats, beat shape, gait and artefacts."""
        return replace(self, file=self.file.model_copy(update={"seed": seed}))

    def recording(self, rate_hz: float, channels: int) -> Recording:
        file = self.file
        clean = render(self.name, file, rate_hz, channels)
        recording = add_faults(clean, file.faults, file.pulse.amplitude_counts, file.seed)
        recording = add_sensor_faults(recording, file.sensor_faults)
        recording = add_radio_faults(recording, file.radio_faults, file.seed)
        for counts in (recording.ppg, recording.ambient):
            if counts is not None:
                np.rint(counts, out=counts).clip(0, FULL_SCALE_COUNTS, out=counts)
        if recording.accel_g is not None:
            recording.accel_g.clip(
                -file.sensor.accel_range_g, file.sensor.accel_range_g, out=recording.accel_g
            )
        return replace(recording, wearer=Wearer(**file.wearer.model_dump()))

    def limits(self, image_name: str) -> tuple[Limit, ...]:
        return limits_for(self.file, image_name)

    def content_hash(self) -> str:
        return hashlib.sha256(f"{REVISION} {self.file.signal_settings()}".encode()).hexdigest()
