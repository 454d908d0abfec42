"""The engine that runs an image's NumPy model in place of the firmware."""

import importlib

from ppgrig.recordings.conditioning import condition
from ppgrig.run.observation import Keep, Observation
from ppgrig.run.spec import OnProgress, RunSpec
from ppgrig.run.starts import time_starts
from ppgrig.samples import Reading, Samples


def observe(spec: RunSpec, keep: Keep, on_progress: OnProgress) -> None:
    image = spec.image
    model = importlib.import_module(f"ppgrig.models.{image.model}")

    def play(samples: Samples) -> list[Reading]:
        return list(model.estimate(samples, **image.options))

    recording = spec.load_recording()
    keep(Observation(recording=recording))
    samples = condition(recording, *spec.signal_format)
    keep(Observation(samples=samples))
    keep(
        Observation(
            readings=play(samples),
            first_hr_s_by_start=time_starts(samples, spec.settings.starts, play),
            notes=["The NumPy model ran, not the firmware, so there are no cycles, memory or current."],
        )
    )
    on_progress(1.0)
