"""The engine that runs the firmware on a board: prepare, play, measure, take power."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np

from ppgrig.bench.flashing import install, lock_warnings
from ppgrig.bench.opener import open_bench
from ppgrig.bench.streams import Port
from ppgrig.device.crash import examine
from ppgrig.device.fit import require_fit
from ppgrig.device.post_mortem import CoreStopped, Hung, ResetRequested
from ppgrig.device.start_up import start_up_settings
from ppgrig.errors import BenchFault, FirmwareFailure, InputError
from ppgrig.images.intel_hex import program_of
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.run.observation import Keep, Observation
from ppgrig.run.over_the_air import OverTheAir
from ppgrig.run.players import Player, make_player
from ppgrig.run.power_pass import take_power
from ppgrig.run.sensor_feed import SensorFeed
from ppgrig.run.spec import OnProgress, RunSpec
from ppgrig.run.stage import Stage
from ppgrig.run.starts import time_starts
from ppgrig.run.unmodelled import noting_gaps
from ppgrig.samples import Reading, Samples

_PROGRESS_STEPS = 200
_START_UP_S, _MOST_START_UP_RESETS = 5.0, 4


def observe(spec: RunSpec, keep: Keep, on_progress: OnProgress, recover: bool) -> None:
    """With `recover`, the last attempt met a bench fault, so the board is power-cycled if it can be."""
    program = program_of(spec.image)
    recording = spec.load_recording()
    keep(Observation(recording=recording, notes=[program.symbols_remark] if program.symbols_remark else []))
    samples = condition(recording, *spec.signal_format)
    keep(Observation(samples=samples))
    if not len(samples):
        raise InputError(
            f"{spec.name} is shorter than one sample at {samples.rate_hz} Hz. Give a longer one."
        )
    with open_bench(spec.fixture) as bench:
        if recover:
            bench.power_cycle()
        meter = bench.meter()  # first, since it may be what powers the board
        stage = Stage(spec, bench, program, recording, samples)
        player = make_player(bench, spec, program, bool(recording.sensor_faults))
        require_fit(program, bench.probe())
        air, sensors = OverTheAir(bench, spec, recording.radio_faults), SensorFeed(bench, spec.settings)
        opening = player.open_port(over_serial=spec.settings.readback != "rtt")
        with opening as port, sensors.blaming(), player.blaming():
            keep(Observation(bench_opened=True))
            steps = _Steps(stage, player, port, air, sensors)
            keep(steps.prepare())
            with noting_gaps(bench, keep):
                with ExitStack() as connections, steps.examining_a_failure(keep):
                    connections.callback(lambda: keep(air.captured()))  # once they are closed
                    try:
                        played = steps.play(on_progress, connections)
                    except Exception:
                        keep(steps.heard())
                        raise
                    keep(played)
                    keep(steps.measure())
                    air.confirm(samples.duration_s)
                keep(steps.time_starts())
            keep(Observation(notes=lock_warnings(bench.probe())))
        if meter is not None:
            keep(take_power(stage, meter, len(played.readings) / recording.duration_s))


class _Steps:
    """The part of a run that has the probe attached and the port open."""

    def __init__(
        self, stage: Stage, player: Player, port: Port, air: OverTheAir, sensors: SensorFeed
    ) -> None:
        self._stage = stage
        self._player = player
        self._port = port
        self._air = air
        self._sensors = sensors
        self._scored_against = stage.recording
        self._played_s = 0.0
        self._samples_per_reading = stage.spec.image.samples_per_reading or 1

    def prepare(self) -> Observation:
        """Flashes the image, and cues the signal."""
        bench, recording = self._stage.bench, self._stage.recording
        install(bench.probe(), bench.clock, self._stage.program.segments)
        self._sensors.check_wires()
        if self._cue():
            return Observation()
        self._scored_against = Recording(recording.name, recording.rate_hz, np.zeros_like(recording.ppg[:1]))
        return Observation(
            recording=self._scored_against,
            samples=self._stage.samples[:0],
            scenario_played=False,
            notes=["This bench cannot play a signal into its sensors, so the scenario gave only a length."],
        )

    def play(self, on_progress: OnProgress, connections: ExitStack) -> Observation:
        """Starts over if the firmware programs the UICR as it starts, and resets for that to take effect."""
        bench = self._stage.bench
        notes: list[str] = []
        for _ in range(_MOST_START_UP_RESETS):
            settings, self._played_s = start_up_settings(bench.probe()), 0.0
            attempt = connections.enter_context(ExitStack())
            try:
                with self._player.blaming():
                    played = self._play_once(on_progress, attempt)
                return replace(played, notes=notes + played.notes)
            except ResetRequested:
                if self._played_s > _START_UP_S or start_up_settings(bench.probe()) == settings:
                    raise
            notes = [
                "The firmware programmed the UICR and reset the chip as it started, so the run began again."
            ]
            attempt.close()
            self._cue()
        return self._play_once(on_progress, connections)

    def _play_once(self, on_progress: OnProgress, connections: ExitStack) -> Observation:
        spec, samples = self._stage.spec, self._stage.samples
        self._air.before_reset(connections)
        self._player.restart(self._port)
        self._sensors.begin()
        self._air.after_reset(connections)
        current = self._stage.bench.current_model(sensors_are_running=spec.settings.feed != "link")
        for t_s in self._player.play(samples, self._block_samples()):
            self._sensors.keep_fed()
            self._air.advance_to(t_s, self._player.readings_sent())
            if current is not None:
                current.advance_to(t_s)
            self._played_s = t_s
            on_progress(t_s / samples.duration_s)
        heard = self.heard().plus(self._sensors.report())
        readings = [reading for reading in heard.readings if reading.t_s <= samples.duration_s]
        if current is None:
            return replace(heard, readings=readings)
        power = current.summary.figures("modelled", spec.fixture.power, len(readings) / samples.duration_s)
        notes = [] if spec.fixture.power.meter else self._sensors.notes_on_current()  # or its pass says so
        return replace(heard, readings=readings, power=power, notes=heard.notes + notes)

    def heard(self) -> Observation:
        """All that the firmware has said, also if `play` ended in an error."""
        return self._air.amend(self._player.heard(), self._scored_against)

    def measure(self) -> Observation:
        measured = self._player.measure(self._stage.recording.duration_s)
        return Observation(resources=measured.resources, checks=measured.checks, notes=measured.notes)

    @contextmanager
    def examining_a_failure(self, keep: Keep) -> Iterator[None]:
        try:
            yield
        except FirmwareFailure as failure:
            stage, readings = self._stage, self.heard().readings
            last_reading_s = readings[-1].t_s if readings else 0.0
            seen_s = last_reading_s if isinstance(failure, Hung) else max(self._played_s, last_reading_s)
            # A failure that is found after the signal has no moment. And the verdict needs no probe.
            if isinstance(failure, CoreStopped) or self._played_s < stage.samples.duration_s:
                with suppress(BenchFault):
                    crash = examine(
                        stage.bench.probe(), stage.program, failure, seen_s, stage.spec.image.rate_hz
                    )
                    keep(Observation(crash=crash))
            raise

    def time_starts(self) -> Observation:
        count = self._stage.spec.settings.starts
        return Observation(first_hr_s_by_start=time_starts(self._stage.samples, count, self._from_reset))

    def _cue(self) -> bool:
        """False if the sensors see a real wrist."""
        feed = self._stage.spec.settings.feed
        return feed == "link" or self._stage.bench.play(self._stage.recording, to_host=feed == "live")

    def _block_samples(self) -> int:
        # A notification carries no time, so with BLE the signal goes one reading at a time.
        if self._air.carries_readings:
            return self._samples_per_reading
        readings = len(self._stage.samples) / self._samples_per_reading
        return math.ceil(readings / _PROGRESS_STEPS) * self._samples_per_reading

    def _from_reset(self, samples: Samples) -> Iterator[Reading]:
        self._player.restart(self._port)
        for _ in self._player.play(samples, self._samples_per_reading):
            yield from self._player.heard().readings[-1:]
