"""Adaptive noise cancellation: takes out of the PPG what the accelerometer predicts."""

from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppgrig.samples import FloatArray

_TAPS = 6
_TAP_SPACING = 2
_PPG_DELAY = 4
_LMS_STEP = 0.015
_NLMS_STEP = 0.05
_NLMS_FLOOR_G2 = 0.5
_RLS_FORGETTING = 0.99
_RLS_START = 2.0


class Adaptation(IntEnum):
    LMS = 0
    NLMS = 1
    RLS = 2


def cancel_motion(ppg: FloatArray, references_g: FloatArray, adaptation: Adaptation) -> FloatArray:
    """One stage for each row of references; each takes the error of the one before."""
    # The delay lets the filters model an artefact that comes before the acceleration.
    error = np.pad(ppg, (_PPG_DELAY, 0))[: ppg.size]
    span = (_TAPS - 1) * _TAP_SPACING
    for reference in references_g:
        taps = sliding_window_view(np.pad(reference, (span, 0)), span + 1)[:, ::-_TAP_SPACING]
        if adaptation is Adaptation.RLS:
            error = _rls_stage(error, taps)
        else:
            error = _lms_stage(error, taps, _steps(taps, adaptation))
    return error


def _steps(taps: FloatArray, adaptation: Adaptation) -> FloatArray:
    """The step size of Eq. 8, or that of Eq. 5 cut where violent motion would make it diverge."""
    energy = (taps**2).sum(axis=1)
    if adaptation is Adaptation.NLMS:
        return np.asarray(_NLMS_STEP / (_NLMS_FLOOR_G2 + energy))
    return np.asarray(1 / energy.clip(min=1 / _LMS_STEP))


def _lms_stage(primary: FloatArray, taps: FloatArray, steps: FloatArray) -> FloatArray:
    weights = np.zeros(_TAPS)
    error = np.empty_like(primary)
    for n, x in enumerate(taps):
        error[n] = primary[n] - weights @ x
        weights += steps[n] * error[n] * x
    return error


def _rls_stage(primary: FloatArray, taps: FloatArray) -> FloatArray:
    """Eq. 9-16."""
    weights = np.zeros(_TAPS)
    p = _RLS_START * np.eye(_TAPS)
    error = np.empty_like(primary)
    for n, x in enumerate(taps):
        error[n] = primary[n] - weights @ x
        # On a still wrist, forgetting would grow P until it overflowed.
        forgetting = _RLS_FORGETTING if p.trace() < _TAPS * _RLS_START else 1.0
        z = p @ x
        v = 1 / (forgetting + x @ z)
        weights += v * error[n] * z
        p = (p - v * (z[:, np.newaxis] * z)) / forgetting
    return error
