"""How the wrist moves in each activity, and how much of that reaches the PPG.

The figures are ours. `python -m benchmarks.spectra` holds them against public recordings.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rhythm:
    """Repeated movement, as harmonics of the stride: the first is the arm's swing, the second the steps."""

    cadence_per_min: float  # steps or taps, two to a stride
    accel_g: tuple[float, ...]  # RMS of each harmonic
    artefact_counts: tuple[float, ...]  # RMS of each harmonic
    unsteadiness: float = 0.015  # how far the cadence wanders, as a share of it
    impact_g: float = 0.0  # the peak of a landing at each step
    impact_counts: float = 0.0
    tilt_rad: float = 0.0  # the forearm pitches this far each way, once a stride


@dataclass(frozen=True)
class Activity:
    rhythm: Rhythm | None = None
    gesture_g: float = 0.0  # RMS of irregular movement, mostly under 3 Hz
    shake_g: float = 0.0  # RMS of jolts and vibration, up to about 10 Hz
    gesture_counts: float = 0.0  # RMS of the irregular artefact
    busy_share: float = 1.0  # under 1, the irregular movement comes in bursts
    pitch_rad: float = 0.1  # the forearm's usual angle below the horizontal
    turn_rad: float = 0.0  # how far the wrist turns from its usual posture
    on_wrist: bool = True

    @property
    def moves(self) -> bool:
        return self.rhythm is not None or self.gesture_g > 0


_WALK = Rhythm(108, (0.15, 0.16, 0.04, 0.05, 0.02, 0.02), (9, 6, 2, 1.5), unsteadiness=0.025)
_RUN = Rhythm(162, (0.70, 0.95, 0.22, 0.22, 0.08, 0.08), (11, 13, 3, 2))
_STAIRS = Rhythm(100, (0.10, 0.20, 0.04, 0.06, 0.02, 0.02), (8, 9, 3, 2), unsteadiness=0.07)
_PEDAL = Rhythm(140, (0.03, 0.05, 0.01, 0.01), (2, 4, 1, 1), unsteadiness=0.06)
_TAP = Rhythm(126, (0.02, 0.20, 0.01, 0.12, 0.01, 0.07), (1, 8, 0.5, 3), unsteadiness=0.02)
_BOUNCE = Rhythm(112, (0.04, 0.55, 0.03, 0.20, 0.02, 0.08), (2, 16, 1, 5), unsteadiness=0.05)
_WAVE = Rhythm(150, (0.10, 0.45, 0.05, 0.08), (5, 14, 2, 3), unsteadiness=0.1)
_RISE = Rhythm(24, (0.06, 0.10, 0.08, 0.06, 0.04, 0.02), (22, 14, 8, 5), unsteadiness=0.05)
# The watch knocks against the wrist, so the artefact has harmonics that the acceleration almost lacks.
_STROLL = Rhythm(84, (0.09, 0.13, 0.025, 0.012, 0.006, 0.004), (22, 14, 20, 18, 12, 9), unsteadiness=0.025)
_SKIP = Rhythm(
    128, (0.08, 0.90, 0.05, 0.25), (3, 16, 2, 5), unsteadiness=0.03, impact_g=2.0, impact_counts=50
)
_BURPEE = Rhythm(
    30,
    (0.25, 0.35, 0.3, 0.2, 0.15, 0.1),
    (30, 22, 14, 9, 6, 4),
    unsteadiness=0.08,
    impact_g=3.0,
    impact_counts=140,
    tilt_rad=1.2,
)
_PUSH_UP = Rhythm(56, (0.03, 0.02, 0.01, 0.005), (45, 22, 10, 5), unsteadiness=0.08, tilt_rad=0.15)

ACTIVITIES: dict[str, Activity] = {
    "rest": Activity(),
    "standing": Activity(pitch_rad=1.4),
    "arm-raised": Activity(pitch_rad=-1.3),
    "off-wrist": Activity(pitch_rad=0.0, on_wrist=False),
    "fidgeting": Activity(gesture_g=0.06, shake_g=0.02, gesture_counts=22, busy_share=0.15, turn_rad=0.15),
    "typing": Activity(gesture_g=0.025, shake_g=0.035, gesture_counts=12, busy_share=0.65, turn_rad=0.05),
    "writing": Activity(gesture_g=0.035, shake_g=0.02, gesture_counts=10, busy_share=0.75, turn_rad=0.08),
    "eating": Activity(gesture_g=0.12, shake_g=0.04, gesture_counts=30, busy_share=0.45, turn_rad=0.5),
    "driving": Activity(gesture_g=0.06, shake_g=0.06, gesture_counts=14, pitch_rad=-0.4, turn_rad=0.3),
    "handling": Activity(gesture_g=0.14, shake_g=0.08, gesture_counts=32, busy_share=0.8, turn_rad=0.4),
    "gesturing": Activity(gesture_g=0.22, shake_g=0.05, gesture_counts=28, busy_share=0.6, turn_rad=0.7),
    "table-soccer": Activity(gesture_g=0.35, shake_g=0.25, gesture_counts=42, busy_share=0.75, turn_rad=0.4),
    "sit-stand": Activity(_RISE, gesture_g=0.05, shake_g=0.02, gesture_counts=9, pitch_rad=0.6, turn_rad=0.3),
    "tapping": Activity(_TAP, gesture_g=0.03, shake_g=0.04, gesture_counts=5, turn_rad=0.05),
    "ball-tapping": Activity(_BOUNCE, gesture_g=0.1, shake_g=0.08, gesture_counts=9, turn_rad=0.15),
    "waving": Activity(_WAVE, gesture_g=0.2, shake_g=0.05, gesture_counts=15, pitch_rad=-0.5, turn_rad=0.4),
    "cycling": Activity(_PEDAL, gesture_g=0.08, shake_g=0.25, gesture_counts=11, pitch_rad=0.5, turn_rad=0.1),
    "walking": Activity(_WALK, gesture_g=0.06, shake_g=0.11, gesture_counts=13, pitch_rad=1.2, turn_rad=0.1),
    "stairs": Activity(_STAIRS, gesture_g=0.12, shake_g=0.13, gesture_counts=18, pitch_rad=0.9, turn_rad=0.3),
    "running": Activity(_RUN, gesture_g=0.2, shake_g=0.3, gesture_counts=15, pitch_rad=0.2, turn_rad=0.1),
    "strolling": Activity(_STROLL, gesture_g=0.03, shake_g=0.03, gesture_counts=10, pitch_rad=1.3),
    "skipping": Activity(_SKIP, gesture_g=0.2, shake_g=0.3, gesture_counts=40, pitch_rad=0.5, turn_rad=0.1),
    "burpees": Activity(_BURPEE, gesture_g=0.45, shake_g=0.2, gesture_counts=60, turn_rad=0.3),
    "push-ups": Activity(_PUSH_UP, gesture_g=0.03, shake_g=0.03, gesture_counts=26, pitch_rad=1.3),
}
