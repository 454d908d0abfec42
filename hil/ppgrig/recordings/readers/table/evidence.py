"""What a column's values show about it, where its name does not tell."""

import numpy as np

from ppgrig.recordings.readers import acceleration
from ppgrig.samples import FloatArray

JUDGED_ROWS = 2000

_RESTING_G = (0.85, 1.2)
_BUFFER_STEP_SHARE = 0.7
_MOST_IN_TURN = 5


def _known(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def rises(values: FloatArray) -> bool:
    """Whether the values go only up, as time does, but for jitter."""
    known = _known(values)[:JUDGED_ROWS]
    stride = max(known.size // 10, 1)
    return bool(
        known.size > 2 and np.all(known[stride:] > known[:-stride]) and np.mean(np.diff(known) < 0) < 0.1
    )


def counts(values: FloatArray) -> bool:
    """Whether the values step evenly upwards, wrapping or not."""
    steps = np.diff(_known(values)[:JUDGED_ROWS])
    return bool(steps.size and (usual := np.median(steps)) > 0 and np.mean(steps == usual) > 0.8)


def is_signal(values: FloatArray) -> bool:
    """Not a constant, a pin, a flag or a counter."""
    known = _known(values)
    return bool(known.size and np.any((known > known.min()) & (known < known.max()))) and not counts(known)


def likeness(one: FloatArray, other: FloatArray) -> float:
    known = np.flatnonzero(np.isfinite(one) & np.isfinite(other))[:JUDGED_ROWS]
    if known.size < 3 or np.ptp(one[known]) == 0 or np.ptp(other[known]) == 0:
        return 0.0
    return float(np.corrcoef(one[known], other[known])[0, 1])


def shows_gravity(rows: FloatArray, *, in_any_unit: bool = False) -> bool:
    """Whether three columns are an accelerometer's, and do not just happen to add up to 1 g."""
    rows = rows[:, np.isfinite(rows).all(axis=0)][:, :JUDGED_ROWS]
    if not rows.size or any(map(counts, rows)) or np.isin(rows, (0, 1)).all():
        return False
    size = np.linalg.norm(rows, axis=0)
    usual = float(np.median(size))
    if not usual or np.median(np.abs(size - usual)) > 0.5 * usual:
        return False
    # Filtered light swings about zero, with all its channels in step.
    in_step = min(abs(likeness(rows[0], rows[1])), abs(likeness(rows[1], rows[2]))) > 0.5
    if in_step and np.linalg.norm(rows.mean(axis=1)) < 0.3 * usual:
        return False
    if rows.min() < 0:
        return in_any_unit or bool(acceleration.unit_by_gravity(rows) or acceleration.usual_scale(rows))
    # Light is never negative, and its channels rise and fall together.
    if min(likeness(rows[0], rows[1]), likeness(rows[1], rows[2])) > 0.5:
        return False
    unit = acceleration.unit_by_gravity(rows)
    return in_any_unit or (
        unit is not None and _RESTING_G[0] < usual / acceleration.PER_G[unit] < _RESTING_G[1]
    )


def follows_motion(values: FloatArray, axes: FloatArray) -> bool:
    """Whether a column is only worked out from the acceleration, as its magnitude is."""
    return likeness(values, np.linalg.norm(axes, axis=0)) > 0.98


def is_buffer(rows: FloatArray) -> bool:
    """Whether columns hold samples in turn: each row then goes on from where the one before it ended."""
    rows = rows[:, np.isfinite(rows).all(axis=0)][:, :JUDGED_ROWS]
    if len(rows) < 2 or rows.shape[1] < 8:
        return False
    down = np.abs(np.diff(rows, axis=1)).mean()
    across, around = np.abs(np.diff(rows, axis=0)).mean(), np.abs(rows[0, 1:] - rows[-1, :-1]).mean()
    return bool(max(across, around) < _BUFFER_STEP_SHARE * down)


def channels_in_turn(values: FloatArray) -> int | None:
    """How many signals share a column, if each keeps to a level of its own."""
    values = values[: JUDGED_ROWS // 4]
    step = np.abs(np.diff(values)).mean()
    for count in range(2, _MOST_IN_TURN + 1):
        turns = values[: values.size // count * count].reshape(-1, count)
        if (
            len(turns) > 8
            and step > 3 * turns.std(axis=0).max()
            and is_signal(turns[:, turns.std(axis=0).argmax()])
        ):
            return count
    return None
