"""From scenarios to the samples that the network is fitted to and judged on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ppgrig.errors import InputError
from ppgrig.models.tdhr import RATE_HZ
from ppgrig.models.tdhr_lstm.network import normalise, sequence_offsets
from ppgrig.models.tdhr_lstm.weights import Shape
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray
from ppgrig.scenarios.scenario import Scenario
from ppgrig.training import targets

_PIECE_SAMPLES = 32 * RATE_HZ  # the length of the paper's captures
_EVALUATION_EVERY = 5  # the paper keeps 29 of 129 captures back


@dataclass(frozen=True)
class Examples:
    """All pieces end to end. A sequence is named by the index of its newest sample."""

    inputs: NDArray[np.float32]  # (n, 4)
    targets: NDArray[np.float32]  # (n,)
    training: NDArray[np.int64]
    evaluation: NDArray[np.int64]
    unused: tuple[str, ...]  # the scenarios that gave no target


def build_examples(scenarios: Sequence[Scenario], shape: Shape, seed: int) -> Examples:
    generator = np.random.default_rng(seed)
    pieces: list[tuple[FloatArray, FloatArray]] = []
    unused = []
    for scenario in scenarios:
        found = list(_pieces(scenario.recording(RATE_HZ, 1), shape, generator))
        pieces += found
        if not found:
            unused.append(scenario.name)
    if len(pieces) < 2:
        raise InputError(
            "There is too little to train on. Give at least a minute of signal with known beats, "
            "or with a clean pulse on a still wrist for 4 s before and after each movement."
        )
    inputs, wanted = (np.concatenate(part).astype(np.float32) for part in zip(*pieces, strict=True))
    kept_back = generator.permutation(len(pieces)) % _EVALUATION_EVERY == 0
    evaluated = np.repeat(kept_back, [len(target) for _, target in pieces])
    known = np.isfinite(wanted)
    return Examples(
        inputs, wanted, np.flatnonzero(known & ~evaluated), np.flatnonzero(known & evaluated), tuple(unused)
    )


def _pieces(
    recording: Recording, shape: Shape, generator: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Inputs and targets. Each piece gets its own polarity and mounting, as the image must take any."""
    inputs, phase = _inputs_and_phase(recording)
    reach = int(-sequence_offsets(shape.length, shape.spacing)[0])
    for start in range(reach, len(inputs), _PIECE_SAMPLES):
        piece = inputs[start - reach : start + _PIECE_SAMPLES].copy()
        inverted = generator.random() < 0.5
        piece[:, 0] *= -1 if inverted else 1
        piece[:, 1:] = Rotation.from_quat(generator.standard_normal(4)).apply(piece[:, 1:])
        # The target is the pulse at the middle of the sequence: a constant delay does not change a rate.
        middles = phase[start - reach // 2 :][: len(piece) - reach]
        target = targets.ideal_pulse(middles + np.pi * inverted)
        if np.isfinite(target).any():
            yield piece, np.pad(target, (reach, 0), constant_values=np.nan)


def _inputs_and_phase(recording: Recording) -> tuple[FloatArray, FloatArray]:
    samples = condition(recording, RATE_HZ, 1)
    inputs = normalise(samples)
    known_s = recording.beat_times_s
    runs = [known_s] if known_s is not None and known_s.size else targets.infer_beats(samples)
    phase = targets.beat_phase(runs, len(samples))
    for span in (*recording.gaps, *recording.off_wrist):
        phase[max(int(span.start_s * RATE_HZ), 0) : int(span.end_s * RATE_HZ) + 1] = np.nan
    return inputs, targets.align_phase(phase, inputs[:, 0])
