"""A scenario's heart and arm, as a BH1790GLC and an accelerometer would report them."""

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s
from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.synthesis.arm import Arm
from ppgrig.scenarios.synthesis.chance import Chance
from ppgrig.scenarios.synthesis.heart import Heart
from ppgrig.scenarios.synthesis.timeline import Timeline

# Part of every scenario's hash. Raise it with any change that alters a signal, so that
# results from before and after are not compared.
REVISION = 1

_MOST_SAMPLES = 24 * 3600 * 256
_BLOCK_SAMPLES = 8192  # small enough to stay in the cache, which keeps the cost linear in length
_ACCEL_NOISE_G = 0.0015
_BREATHING_COUNTS = 5.0
_WANDER_COUNTS = 25.0
_OFF_WRIST_REFLECTION = 0.12  # of the baseline
_OFF_WRIST_AMBIENT_GAIN = 12.0


def render(name: str, file: ScenarioFile, rate_hz: float, channels: int) -> Recording:
    """The signal before faults, rounding and clipping."""
    timeline = Timeline(file.segments)
    if not 1 <= channels <= MAX_PPG_CHANNELS:
        raise InputError(f"A synthetic scenario has 1 to {MAX_PPG_CHANNELS} PPG channels, not {channels}.")
    if not 1 <= timeline.duration_s * rate_hz <= _MOST_SAMPLES:
        raise InputError(
            f"{name} lasts {timeline.duration_s:g} s, which at {rate_hz:g} Hz is not between 1 and "
            f"{_MOST_SAMPLES:,} samples. Change its length or the rate."
        )
    count = round(timeline.duration_s * rate_hz)
    watch = _Watch(file, timeline, channels)
    ppg, accel_g, ambient = np.empty((channels, count)), np.empty((3, count)), np.empty(count)
    for start in range(0, count, _BLOCK_SAMPLES):
        block = slice(start, min(start + _BLOCK_SAMPLES, count))
        t_s = np.arange(block.start, block.stop) / rate_hz
        ppg[:, block], accel_g[:, block], ambient[block] = watch.sample(t_s)
    reference_bpm, beat_times_s = _reference(watch.heart, timeline, count / rate_hz)
    return Recording(
        name,
        rate_hz,
        ppg,
        accel_g,
        ambient,
        ppg_in_counts=True,
        reference_bpm=reference_bpm,
        beat_times_s=beat_times_s,
        activities=timeline.activity_spans(),
        off_wrist=timeline.off_wrist_spans(),
        motion=timeline.motion_spans(),
        rate_steps_s=timeline.rate_steps_s(),
    )


def _reference(heart: Heart, timeline: Timeline, duration_s: float) -> tuple[FloatArray, FloatArray]:
    """The rate per window and the beat times, without what happens while the watch is off."""
    reference_bpm = heart.window_bpm(duration_s)
    starts_s = window_starts_s(duration_s)
    seen = (heart.peaks_s >= 0) & (heart.peaks_s < duration_s)
    for span in timeline.off_wrist_spans():
        reference_bpm[(starts_s < span.end_s) & (starts_s + WINDOW_S > span.start_s)] = np.nan
        seen[slice(*np.searchsorted(heart.peaks_s, (span.start_s, span.end_s)))] = False
    return reference_bpm, heart.peaks_s[seen]


class _Watch:
    """Gives consecutive blocks of samples."""

    def __init__(self, file: ScenarioFile, timeline: Timeline, channels: int) -> None:
        self._file = file
        self._timeline = timeline
        self._channels = channels
        self._chance = chance = Chance(file.seed, timeline.duration_s)
        self.heart = Heart(timeline, file.pulse, chance)
        self._arm = Arm(timeline, chance)
        # The first channel is as the file says; the others sit on other skin.
        self._gains = np.append(1.0, chance.generator("gains").uniform(0.7, 1.1, 2))[:channels, np.newaxis]
        self._ppg_noise = [chance.generator(f"noise {channel}") for channel in range(channels)]
        self._accel_noise = chance.generator("accelerometer noise")
        self._ambient_noise = chance.generator("ambient noise")

    def sample(self, t_s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """PPG counts, acceleration in g and ambient counts."""
        sensor = self._file.sensor
        contact, perfusion = np.zeros((2, t_s.size))
        for stretch, where, weight in self._timeline.blend(t_s):
            contact[where] += weight * stretch.activity.on_wrist
            perfusion[where] += weight * stretch.ramp(stretch.segment.perfusion, t_s[where])
        movement = self._arm.move(t_s)
        artefact_counts = sensor.artefact_gain * movement.artefact_counts[: self._channels]
        skin_counts = sensor.baseline_counts + self._blood_counts(t_s, perfusion) + artefact_counts
        reflected_counts = (
            contact * skin_counts + (1 - contact) * _OFF_WRIST_REFLECTION * sensor.baseline_counts
        )
        daylight = sensor.ambient_counts * np.exp(0.05 * self._chance.curve("daylight", t_s, 0.03))
        ambient = daylight * (contact + (1 - contact) * _OFF_WRIST_AMBIENT_GAIN)
        noise = np.array([generator.standard_normal(t_s.size) for generator in self._ppg_noise])
        return (
            reflected_counts + ambient + sensor.noise_counts * noise,
            movement.accel_g + _ACCEL_NOISE_G * self._accel_noise.standard_normal((t_s.size, 3)).T,
            ambient + sensor.noise_counts * self._ambient_noise.standard_normal(t_s.size),
        )

    def _blood_counts(self, t_s: FloatArray, perfusion: FloatArray) -> FloatArray:
        # Blood absorbs green light, so systole lowers the counts.
        pulse = -self._file.pulse.amplitude_counts * perfusion * self.heart.wave(t_s)
        breathing = _BREATHING_COUNTS * self.heart.breathing(t_s)
        wander = _WANDER_COUNTS * self._chance.curves("wander", t_s, 0.03, MAX_PPG_CHANNELS)[: self._channels]
        ripple = 2.5 * self._chance.curves("ripple", t_s, 0.6, MAX_PPG_CHANNELS)[: self._channels]
        return np.asarray(self._gains * (pulse + breathing) + wander + ripple)
