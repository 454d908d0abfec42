"""The file that `ppgrig train` writes, and the C header that an image is built with."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ppgrig.errors import InputError
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.text import decode, read_bytes
from ppgrig.files.toml import Document, Table, validate
from ppgrig.models.tdhr_lstm.network import FEATURES, GATES

SHIPPED_WEIGHTS = shipped_folder("firmware") / "algorithms" / "tdhr-lstm" / "weights.json"

_LIMIT_BYTES = 4_000_000
# Far above what training gives, and low enough that no sum in the firmware can overflow.
_Weight = Annotated[float, Field(ge=-1000, le=1000, strict=True)]


class Shape(Table):
    """L, S, Nl and Nh, over the ranges of the paper's Table 1."""

    length: Annotated[int, Field(ge=4, le=32, strict=True)]
    spacing: Annotated[int, Field(ge=1, le=16, strict=True)]
    layers: Annotated[int, Field(ge=1, le=2, strict=True)]
    cells: Annotated[int, Field(ge=4, le=32, strict=True)]

    def layer_sizes(self, index: int) -> dict[str, tuple[int, ...]]:
        width = GATES * self.cells
        return {
            "input_weights": (self.cells if index else FEATURES, width),
            "recurrent_weights": (self.cells, width),
            "bias": (width,),
        }


class Layer(Table):
    input_weights: list[list[_Weight]]
    recurrent_weights: list[list[_Weight]]
    bias: list[_Weight]


class Weights(Document):
    shape: Shape
    training: dict[str, Any] = Field(default_factory=dict)  # for people: how these were made
    layers: list[Layer]
    output_weights: list[_Weight]
    output_bias: _Weight

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if len(self.layers) != self.shape.layers or len(self.output_weights) != self.shape.cells:
            raise ValueError("the weights do not have the stated shape. Run `ppgrig train` again.")
        for index, layer in enumerate(self.layers):
            for name, size in self.shape.layer_sizes(index).items():
                found = np.array(getattr(layer, name), dtype=object).shape
                if found != size:
                    raise ValueError(
                        f"{name} of layer {index + 1} must have the size {size}, not {found}. "
                        "Run `ppgrig train` again."
                    )
        return self

    def parameters(self) -> dict[str, Any]:
        return {
            "layers": [{name: np.array(values) for name, values in layer} for layer in self.layers],
            "output_weights": np.array(self.output_weights),
            "output_bias": self.output_bias,
        }

    def to_json(self) -> str:
        entries = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in self.model_dump().items())
        return "{\n" + ",\n".join(entries) + "\n}\n"


def load_weights(path: Path) -> Weights:
    text = decode(read_bytes(path, _LIMIT_BYTES))
    advice = "Give a file that `ppgrig train` wrote."
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {advice}") from error
    if not isinstance(table, dict) or "version" not in table:
        raise InputError(f"{path} holds no tdhr-lstm weights. {advice}")
    # The version first, since a later format would also fail in ways that mislead.
    validate({"version": table["version"]}, Document, path)
    return validate(table, Weights, path)


def c_header(path: Path) -> str:
    """weights.h, which firmware/algorithms/tdhr-lstm/lstm.c includes."""
    weights = load_weights(path)
    parameters = weights.parameters()
    # For each cell: the bias, the inputs, then the last outputs, each with its four gates side by side.
    layers = [
        np.vstack([layer["bias"], layer["input_weights"], layer["recurrent_weights"]])
        .reshape(-1, GATES, weights.shape.cells)
        .transpose(2, 0, 1)
        .ravel()
        for layer in parameters["layers"]
    ]
    lines = [
        *(f"#define LSTM_{name.upper()} {value}" for name, value in weights.shape),
        f"static const float layer_weights[] = {{{_c_floats(np.concatenate(layers))}}};",
        f"static const float output_weights[] = {{{_c_floats(weights.output_weights)}}};",
        f"static const float output_bias = {_c_floats([weights.output_bias])};",
    ]
    return "\n".join(lines) + "\n"


def _c_floats(values: Any) -> str:
    # In hexadecimal, so that every compiler reads the same bits.
    return ",\n".join(f"{value.hex()}f" for value in np.asarray(values, dtype=np.float32).tolist())
