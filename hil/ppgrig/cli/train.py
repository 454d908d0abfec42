"""ppgrig train"""

import importlib.util
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from ppgrig.cli.options import (
    AccelOption,
    AccelUnitOption,
    GyroOption,
    GyroUnitOption,
    PpgOption,
    RateOption,
    ReferenceOffsetOption,
    ReferenceOption,
    TimeOption,
)
from ppgrig.errors import InputError


def train(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="Recordings, folders or scenarios. Default: the synthetic set behind the shipped weights.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the weights.")] = Path(
        "my-lstm.json"
    ),
    length: Annotated[int, typer.Option(metavar="L", min=4, max=32, help="Samples in a sequence.")] = 4,
    spacing: Annotated[int, typer.Option(metavar="S", min=1, max=16, help="Take every S-th sample.")] = 2,
    layers: Annotated[int, typer.Option(metavar="N", min=1, max=2, help="LSTM layers.")] = 1,
    cells: Annotated[int, typer.Option(metavar="N", min=4, max=32, help="Cells in each layer.")] = 8,
    epochs: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Rounds of training.")] = 60,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes every random choice.")] = 0,
    rate: RateOption = None,
    ppg: PpgOption = None,
    time: TimeOption = None,
    accel: AccelOption = None,
    accel_unit: AccelUnitOption = None,
    gyro: GyroOption = None,
    gyro_unit: GyroUnitOption = None,
    reference: ReferenceOption = None,
    reference_offset: ReferenceOffsetOption = None,
) -> None:
    """Train the network of tdhr-lstm. Needs the "train" extra."""
    if importlib.util.find_spec("jax") is None:
        raise InputError("Training needs JAX. Run: pip install 'ppgrig[train]'")
    from ppgrig.files.atomic import write_atomically
    from ppgrig.files.printable import one_line
    from ppgrig.models.tdhr_lstm.weights import Shape
    from ppgrig.recordings.options import ReadOptions
    from ppgrig.scenarios.catalog import find_scenarios
    from ppgrig.training.curriculum import synthetic_curriculum
    from ppgrig.training.examples import build_examples
    from ppgrig.training.fit import fit

    _check_output(out)
    options = ReadOptions(
        rate,
        ppg,
        time=time,
        accel=accel,
        accel_unit=accel_unit,
        gyro=gyro,
        gyro_unit=gyro_unit,
        reference=reference,
        reference_offset_s=reference_offset,
    )
    named = [found for name in scenarios or () for found in find_scenarios(name, options)]
    shape = Shape(length=length, spacing=spacing, layers=layers, cells=cells)
    examples = build_examples(named or synthetic_curriculum(seed), shape, seed)
    for name in examples.unused:
        typer.echo(f"Left out {one_line(name)}: it has no known beats and no clean, still stretch.", err=True)
    typer.echo(f"{examples.training.size:,} sequences to train on, {examples.evaluation.size:,} kept back")

    def report(epoch: int, loss: float) -> None:
        typer.echo(f"[{epoch}/{epochs}] evaluation loss {loss:.4f}", err=True)

    weights, loss = fit(examples, shape, epochs, seed, report)
    sources = [scenario.name for scenario in named] or "synthetic"
    training = {"sources": sources, "seed": seed, "epochs": epochs, "evaluation_loss": round(loss, 4)}
    try:
        write_atomically(out, weights.model_copy(update={"training": training}).to_json())
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Give another --out FILE.") from error
    typer.echo(f"Evaluation loss {loss:.4f}. Build the image with:")
    typer.echo(f"  ppgrig firmware build --weights {one_line(shlex.quote(str(out)))}")


def _check_output(out: Path) -> None:
    """Before training, so that a slip in the name costs neither the wait nor another file."""
    from ppgrig.models.tdhr_lstm.weights import load_weights

    if out.suffix != ".json":
        raise InputError(f"The weights are JSON, so --out must name a .json file, not {out}.")
    if not os.access(out.parent, os.W_OK) or not out.parent.is_dir():
        raise InputError(f"Cannot write to the folder {out.parent}. Create it, or give another --out FILE.")
    if os.path.lexists(out):
        try:
            load_weights(out)
        except InputError as error:
            raise InputError(f"{out} exists and holds no weights. Give another --out FILE.") from error
