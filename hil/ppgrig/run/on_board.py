"""The engine that runs the firmware on a board: flash, reset, play, read back, measure."""

import math
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from ppgrig.bench.opener import open_bench
from ppgrig.bench.parts import Bench
from ppgrig.bench.streams import Port
from ppgrig.device.fit import require_fit
from ppgrig.device.watchdog import outlast_watchdog
from ppgrig.errors import InputError
from ppgrig.images.intel_hex import read_program
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.run.observation import Observation
from ppgrig.run.over_the_air import OverTheAir
from ppgrig.run.players import Player, make_player
from ppgrig.run.power_pass import measure_power
from ppgrig.run.spec import OnProgress, RunSpec
from ppgrig.run.starts import time_starts
from ppgrig.samples import Reading, Samples

_PROGRESS_STEPS = 200


def observe(spec: RunSpec, seen: Observation, on_progress: OnProgress, recover: bool) -> None:
    """With `recover`, the last attempt met a bench fault, so the board is power-cycled if it can be."""
    program = read_program(spec.image.path)
    recording = seen.recording = spec.load_recording()
    samples = seen.samples = condition(recording, *spec.signal_format)
    if not len(samples):
        raise InputError(
            f"{spec.name} is shorter than one sample at {samples.rate_hz} Hz. Give a longer one."
        )
    with open_bench(spec.fixture) as bench:
        if recover:
            bench.power_cycle()
        meter = bench.meter()  # first, since it may be what powers the board
        player = make_player(bench, spec, program)
        require_fit(program, bench.probe())
        air = OverTheAir(bench, spec.settings)
        with player.open_port(over_serial=spec.settings.readback != "rtt") as port, player.blaming():
            seen.bench_opened = True
            if bench.probe().flash(program.segments):
                outlast_watchdog(bench.probe(), bench.clock)
            _cue(bench, spec, recording, seen)
            _play(bench, spec, player, port, air, samples, seen, on_progress)
            seen.resources = player.measure(recording.duration_s)
            seen.first_hr_s_by_start = time_starts(
                samples, spec.settings.starts, lambda piece: _from_reset(spec, player, port, piece)
            )
        if meter is not None:
            measure_power(
                bench, meter, make_player(bench, spec, program), spec.settings.feed, recording, samples, seen
            )


def _cue(bench: Bench, spec: RunSpec, recording: Recording, seen: Observation) -> None:
    if spec.settings.feed == "link" or bench.play(recording, to_host=spec.settings.feed == "live"):
        return
    seen.scenario_played, seen.samples = False, None
    seen.recording = Recording(recording.name, recording.rate_hz, np.zeros_like(recording.ppg[:1]))
    seen.notes.append("This bench cannot play a signal into its sensors, so the scenario gave only a length.")


def _play(
    bench: Bench,
    spec: RunSpec,
    player: Player,
    port: Port,
    air: OverTheAir,
    samples: Samples,
    seen: Observation,
    on_progress: OnProgress,
) -> None:
    per_reading = spec.image.samples_per_reading or 1
    # A notification carries no time, so with BLE the signal goes one reading at a time.
    readings_per_block = (
        1 if air.carries_readings else math.ceil(len(samples) / per_reading / _PROGRESS_STEPS)
    )
    with ExitStack() as stack:
        stack.callback(air.report, seen)
        stack.callback(player.report, seen)
        player.restart(port)
        air.subscribe(stack)
        current = bench.current_model(sensors_are_running=spec.settings.feed != "link")
        for t_s in player.play(samples, readings_per_block * per_reading):
            air.advance_to(t_s, player.readings_sent())
            if current is not None:
                current.advance_to(t_s)
            on_progress(t_s / samples.duration_s)
    seen.readings = [reading for reading in seen.readings if reading.t_s <= samples.duration_s]
    if current is not None:
        seen.power = current.summary.figures(
            "modelled", spec.fixture.power, len(seen.readings) / samples.duration_s
        )


def _from_reset(spec: RunSpec, player: Player, port: Port, samples: Samples) -> Iterator[Reading]:
    player.restart(port)
    for _ in player.play(samples, spec.image.samples_per_reading or 1):
        player.report(so_far := Observation())
        yield from so_far.readings[-1:]
