import json

import pytest

from ppgrig.errors import InputError
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS, load_weights

SHIPPED = json.loads(SHIPPED_WEIGHTS.read_text())


def test_the_shipped_weights_have_the_default_shape_and_saw_synthetic_signals_only():
    weights = load_weights(SHIPPED_WEIGHTS)
    assert dict(weights.shape) == {"length": 4, "spacing": 2, "layers": 1, "cells": 8}
    assert weights.training["sources"] == "synthetic"
    assert weights.to_json() == SHIPPED_WEIGHTS.read_text()


def changed(**entries):
    return json.dumps(SHIPPED | entries)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        (changed()[:500], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[1]", "holds no tdhr-lstm weights"),
        ('{"schema": 1, "runs": []}', "holds no tdhr-lstm weights"),
        (changed(version=2, novelty=1), "version 1, not 2"),
        (changed(output_bias=float("nan")), "output_bias"),
        (changed(output_bias=1e30), "output_bias"),
        (changed(output_bias="0.5f}; int x"), "output_bias"),
        (changed(shape=SHIPPED["shape"] | {"cells": 16}), "stated shape"),
        (changed(shape=SHIPPED["shape"] | {"length": 1000}), "shape.length"),
        (changed(layers=[SHIPPED["layers"][0] | {"input_weights": [[1.0], [1.0, 2.0]]}]), r"size \(4, 32\)"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_file_is_refused_with_the_cause(text, message, tmp_path):
    (tmp_path / "w.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_weights(tmp_path / "w.json")
