"""The engine that runs an image's NumPy model in place of the firmware."""

import importlib

from ppgrig.recordings.conditioning import condition
from ppgrig.run.observation import Observation
from ppgrig.run.spec import OnProgress, RunSpec
from ppgrig.run.starts import time_starts
from ppgrig.samples import Reading, Samples


def observe(spec: RunSpec, seen: Observation, on_progress: OnProgress) -> None:
    image = spec.image
    model = importlib.import_module(f"ppgrig.models.{image.model}")

    def play(samples: Samples) -> list[Reading]:
        return list(model.estimate(samples, **image.options))

    seen.recording = spec.load_recording()
    seen.samples = condition(seen.recording, *spec.signal_format)
    seen.readings = play(seen.samples)
    seen.first_hr_s_by_start = time_starts(seen.samples, spec.settings.starts, play)
    seen.notes.append("The NumPy model ran, not the firmware, so there are no cycles, memory or current.")
    on_progress(1.0)
