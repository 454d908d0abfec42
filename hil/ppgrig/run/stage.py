"""What the steps of a run on a board share."""

from dataclasses import dataclass

from ppgrig.bench.parts import Bench
from ppgrig.images.elf import Elf
from ppgrig.recordings.recording import Recording
from ppgrig.run.spec import RunSpec
from ppgrig.samples import Samples


@dataclass(frozen=True)
class Stage:
    spec: RunSpec
    bench: Bench
    program: Elf
    recording: Recording
    samples: Samples  # the recording in the form that the firmware takes
