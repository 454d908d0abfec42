"""Fits the network as the paper does: Adam on the mean absolute error."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.example_libraries import optimizers
from numpy.typing import NDArray

from ppgrig.models.tdhr_lstm.network import GATES, predict, sequence_offsets
from ppgrig.models.tdhr_lstm.weights import Shape, Weights
from ppgrig.training.examples import Examples

_BATCH_SEQUENCES = 256
_EPOCH_BATCHES = 400  # about the paper's 100 captures, so that an epoch costs the same for any data
_EVALUATION_BATCHES = 100
_FIRST_LEARNING_RATE = 0.01
_DECIMALS = 6

OnEpoch = Callable[[int, float], None]  # the epoch from 1, and its evaluation loss


def fit(examples: Examples, shape: Shape, epochs: int, seed: int, on_epoch: OnEpoch) -> tuple[Weights, float]:
    """The weights of the epoch with the least evaluation loss, and that loss."""
    generator = np.random.default_rng(seed)
    offsets = sequence_offsets(shape.length, shape.spacing)[:, np.newaxis]
    steps = epochs * _EPOCH_BATCHES
    start, update, parameters_of = optimizers.adam(
        lambda step: _FIRST_LEARNING_RATE * 0.5 * (1 + jnp.cos(jnp.pi * step / steps))
    )

    def draw(among: NDArray[np.int64], batches: int) -> tuple[Any, Any]:
        newest = generator.choice(among, (batches, 1, _BATCH_SEQUENCES))
        return examples.inputs[newest + offsets], examples.targets[newest[:, 0]]

    def train_batch(progress: tuple[Any, Any], batch: tuple[Any, Any]) -> tuple[tuple[Any, Any], None]:
        step, state = progress
        return (step + 1, update(step, jax.grad(_loss)(parameters_of(state), batch), state)), None

    train = jax.jit(lambda progress, batches: jax.lax.scan(train_batch, progress, batches)[0])
    judge = jax.jit(lambda parameters, batches: jax.lax.map(lambda b: _loss(parameters, b), batches).mean())
    kept_back = draw(examples.evaluation, _EVALUATION_BATCHES)
    progress = (jnp.int32(0), start(_first_parameters(shape, generator)))
    results = []
    for epoch in range(1, epochs + 1):
        progress = train(progress, draw(examples.training, _EPOCH_BATCHES))
        parameters = parameters_of(progress[1])
        results.append((float(judge(parameters, kept_back)), parameters))
        on_epoch(epoch, results[-1][0])
    loss, best = min(results, key=lambda result: result[0])
    numbers = jax.tree.map(lambda array: np.asarray(array, dtype=np.float64).round(_DECIMALS).tolist(), best)
    return Weights(shape=shape, **numbers), loss


def _loss(parameters: Any, batch: tuple[Any, Any]) -> Any:
    sequences, targets = batch
    return jnp.abs(predict(parameters, sequences, jnp) - targets).mean()


def _first_parameters(shape: Shape, generator: np.random.Generator) -> Any:
    """Glorot's uniform weights, and forget gates that start open."""

    def glorot(rows: int, columns: int) -> NDArray[np.float64]:
        return generator.uniform(-1, 1, (rows, columns)) * math.sqrt(6 / (rows + columns))

    layers = [
        {
            "input_weights": glorot(*shape.layer_sizes(index)["input_weights"]),
            "recurrent_weights": glorot(shape.cells, GATES * shape.cells),
            "bias": np.repeat([0.0, 1.0, 0.0, 0.0], shape.cells),
        }
        for index in range(shape.layers)
    ]
    parameters = {
        "layers": layers,
        "output_weights": glorot(shape.cells, 1)[:, 0],
        "output_bias": np.zeros(()),
    }
    return jax.tree.map(lambda array: jnp.asarray(array, dtype=jnp.float32), parameters)
