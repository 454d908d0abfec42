"""What a gyroscope would do for the tracker: its NumPy model, with the three rates as further regressors.

It needs PPGRIG_DATA.

    python -m benchmarks.tracker_gyroscope
"""

from unittest import mock

import numpy as np

from benchmarks.harness import data_folder, print_headings, print_row
from ppgrig.models.tracker import estimator, motion
from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.history import after_settling, filter_rows
from ppgrig.samples import FloatArray, Reading, Samples
from ppgrig.scoring.accuracy import align, error_figures
from tests.firmware.tracker_trials import Trial, read_set

SETS = ("BAMI-1", "PhysioNet cycling", "PhysioNet walk")
STRENGTHS = (0.3, 1.0)  # the rates' RMS over the acceleration's


def estimate_with_gyroscope(samples: Samples, strength: float) -> list[Reading]:
    assert samples.gyro_decidps is not None
    rates = filter_rows(after_settling(samples.gyro_decidps.astype(np.float64)))

    def regressors(accel: FloatArray) -> FloatArray:
        scaled = strength * accel.std() / rates.std() * rates[:, : accel.shape[1]]
        return motion.delayed_copies(np.vstack([accel, scaled]))

    with (
        mock.patch.object(estimator, "delayed_copies", regressors),
        mock.patch.object(motion, "_REGRESSORS", 6 * p.TAPS),
    ):
        return estimator.estimate(samples)


def describe(trials: list[Trial], strength: float) -> str:
    figures = [
        error_figures(align(estimate_with_gyroscope(trial.samples, strength), trial.recording))
        if strength
        else trial.figures()
        for trial in trials
    ]
    errors_bpm = [each["mae_bpm"] for each in figures if each["mae_bpm"] is not None]
    coverage = np.mean([each["coverage"] for each in figures])
    return f"{np.mean(errors_bpm):.2f} ({coverage:.2f})" if errors_bpm else "no reading"


def main() -> None:
    print_headings("MAE, bpm (coverage)", "As shipped", *(f"Gyroscope at {each:g}" for each in STRENGTHS))
    for name in SETS:
        trials = [Trial(recording) for recording in read_set(data_folder(), name)]
        print_row(name, *(describe(trials, strength) for strength in (0, *STRENGTHS)))


if __name__ == "__main__":
    main()
