"""The synthetic scenarios that the shipped weights are trained on."""

import itertools

import numpy as np

from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.synthetic import SyntheticScenario

_WEARERS = 600
_DURATION_S = 64
# Above a typical wrist's 1, because the peak detector needs no help with a small artefact.
_ARTEFACT_GAINS = (1.5, 10.0)
# With the heart rates that go with each. Wearers take them in turn, so some weigh double.
_ACTIVITIES = (
    ("rest", 50, 130),
    ("rest", 50, 110),
    ("typing", 55, 100),
    ("handling", 60, 120),
    ("eating", 55, 110),
    ("gesturing", 60, 120),
    ("cycling", 100, 175),
    ("walking", 85, 160),
    ("walking", 85, 160),
    ("stairs", 100, 175),
    ("running", 120, 190),
    ("running", 120, 190),
)


def synthetic_curriculum(seed: int) -> list[Scenario]:
    """Many wearers for a minute each, so that the network learns no one gait or beat shape."""
    generator = np.random.default_rng(seed)
    scenarios: list[Scenario] = []
    for activity, low_bpm, high_bpm in itertools.islice(itertools.cycle(_ACTIVITIES), _WEARERS):
        bpm = generator.uniform(low_bpm, high_bpm, 2).tolist()
        file = {
            "seed": int(generator.integers(2**31)),
            "sensor": {"artefact_gain": float(np.exp(generator.uniform(*np.log(_ARTEFACT_GAINS))))},
            "segments": [{"activity": activity, "duration_s": _DURATION_S, "bpm": bpm}],
        }
        scenarios.append(SyntheticScenario(activity, ScenarioFile.model_validate(file)))
    return scenarios
