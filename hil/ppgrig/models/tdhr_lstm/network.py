"""The correcting network and its inputs. Training runs this same code on JAX arrays."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppgrig.samples import FloatArray, Samples

FEATURES = 4  # PPG and three axes
GATES = 4  # input, forget, candidate, output: the order of Keras

_BASELINE_STEP = 1 / 16  # a corner near 0.33 Hz
_LEVEL_STEP = 1 / 64  # a time constant of 2 s
_PPG_FLOOR_COUNTS = 1.0
_ACCEL_FLOOR_MG = 150.0  # keeps a still wrist's noise small
_LARGEST_INPUT = 4.0


def normalise(samples: Samples) -> FloatArray:
    """The inputs, (n, 4), from past samples only: baseline removed, then divided by the recent level."""
    ppg, ppg_level = _swings_and_level(samples.ppg_counts[:1])
    accel, accel_level = _swings_and_level(samples.accel_mg)
    inputs = np.vstack([ppg / (ppg_level + _PPG_FLOOR_COUNTS), accel / (accel_level + _ACCEL_FLOOR_MG)])
    return inputs.T.clip(-_LARGEST_INPUT, _LARGEST_INPUT)


def accel_level_mg(samples: Samples) -> FloatArray:
    """How hard the wrist has lately moved, at every sample."""
    return _swings_and_level(samples.accel_mg)[1]


def sequence_offsets(length: int, spacing: int) -> NDArray[np.int64]:
    """Where a sequence's samples lie, oldest first, counted from the newest."""
    return spacing * np.arange(1 - length, 1)


def predict(parameters: Mapping[str, Any], sequences: Any, xp: ModuleType = np) -> Any:
    """One corrected PPG sample for each sequence in (steps, sequences, 4)."""
    steps = list(sequences)
    for layer in parameters["layers"]:
        steps = _run_layer(layer, steps, xp)
    return steps[-1] @ parameters["output_weights"] + parameters["output_bias"]


def _run_layer(layer: Mapping[str, Any], steps: list[Any], xp: ModuleType) -> list[Any]:
    """Eq. 7-12, from an empty state."""

    def sigmoid(x: Any) -> Any:
        return 0.5 + 0.5 * xp.tanh(0.5 * x)

    outputs: list[Any] = []
    cell = 0.0
    for step in steps:
        sums = step @ layer["input_weights"] + layer["bias"]
        if outputs:
            sums += outputs[-1] @ layer["recurrent_weights"]
        admit, keep, candidate, emit = xp.split(sums, GATES, axis=1)
        cell = sigmoid(keep) * cell + sigmoid(admit) * xp.tanh(candidate)
        outputs.append(sigmoid(emit) * xp.tanh(cell))
    return outputs


def _swings_and_level(rows: NDArray[np.integer]) -> tuple[FloatArray, FloatArray]:
    """Each row's distance from its baseline, and the recent mean length of that vector."""
    swings = rows.astype(np.float64) - rows[:, :1]
    swings -= _follow(swings, _BASELINE_STEP)
    return swings, _follow(np.linalg.norm(swings, axis=0), _LEVEL_STEP)


def _follow(values: FloatArray, step: float) -> FloatArray:
    """A running mean that starts from zero."""
    from scipy import signal  # slow to import, and building an image needs only the weights

    return np.asarray(signal.lfilter([step], [1, step - 1], values), dtype=np.float64)
