import sys

import numpy as np
import pytest

from ppgrig.cli.train import train
from ppgrig.errors import InputError
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS, load_weights
from ppgrig.training import curriculum
from tests.firmware.host_build import run_on_host
from tests.firmware.tdhr_signals import sine
from tests.firmware.wrist_signals import rates


def write_csv(path, ppg):
    np.savetxt(path, np.c_[np.arange(ppg.size) / 50, ppg], delimiter=",", header="time_s,ppg", comments="")
    return str(path)


def test_a_users_recording_becomes_weights_that_read_a_pulse(tmp_path, capsys):
    t_s = np.arange(50 * 200) / 50
    pulse = write_csv(tmp_path / "mine.csv", np.sin(2 * np.pi * (t_s + t_s**2 / 600)))
    flat = write_csv(tmp_path / "flat.csv", np.ones(3000))
    train([pulse, flat], tmp_path / "mine.json", length=4, spacing=1, layers=2, cells=4, epochs=1)
    weights = load_weights(tmp_path / "mine.json")
    assert dict(weights.shape) == {"length": 4, "spacing": 1, "layers": 2, "cells": 4}
    assert weights.training["evaluation_loss"] < 0.1, "a constant output would lose about 0.4"
    assert "Left out flat" in capsys.readouterr().err
    readings = run_on_host("tdhr-lstm", sine(80), weights=tmp_path / "mine.json")
    assert rates(readings)[15:] == pytest.approx(80, abs=1)


def test_the_same_seed_gives_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(curriculum, "_WEARERS", 12)
    for name in ("first.json", "second.json"):
        train(out=tmp_path / name, cells=4, epochs=1, seed=7)
    assert (tmp_path / "first.json").read_text() == (tmp_path / "second.json").read_text()


def test_another_seed_gives_other_wearers():
    first, second = (
        {each.content_hash() for each in curriculum.synthetic_curriculum(seed)} for seed in (0, 1)
    )
    assert len(first) == 600
    assert not first & second


def test_without_jax_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(InputError, match=r"\[train\]"):
        train()


@pytest.mark.parametrize(
    ("name", "message"),
    [("walk.csv", r"\.json file"), ("missing/w.json", "Cannot write"), ("results.json", "holds no weights")],
)
def test_a_bad_output_is_refused_before_training_and_nothing_is_lost(name, message, tmp_path):
    (tmp_path / "results.json").write_text('{"schema": 1}')
    with pytest.raises(InputError, match=message):
        train(out=tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"schema": 1}']


def test_a_failed_run_leaves_earlier_weights_whole(tmp_path):
    (tmp_path / "w.json").write_bytes(SHIPPED_WEIGHTS.read_bytes())
    with pytest.raises(InputError, match="too little to train on"):
        train([write_csv(tmp_path / "flat.csv", np.ones(3000))], tmp_path / "w.json")
    assert (tmp_path / "w.json").read_bytes() == SHIPPED_WEIGHTS.read_bytes()
