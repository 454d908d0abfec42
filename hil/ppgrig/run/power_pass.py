"""Measuring current: a pass of its own, in real time, with no probe attached."""

from dataclasses import replace

from ppgrig.bench.streams import BusyWhileWaiting
from ppgrig.power.meter import Meter
from ppgrig.power.summary import CurrentSummary
from ppgrig.run.observation import Observation
from ppgrig.run.players import make_player
from ppgrig.run.sensor_feed import SensorFeed
from ppgrig.run.stage import Stage

_POLL_S = 0.005
_BLOCKS_HZ = 2


def take_power(stage: Stage, meter: Meter, readings_hz: float) -> Observation:
    bench, samples, feed = stage.bench, stage.samples, stage.spec.settings.feed
    table, clock = bench.fixture.power, bench.clock
    player = make_player(bench, stage.spec, stage.program)
    sensors = SensorFeed(bench, stage.spec.settings)
    recording = replace(stage.recording, sensor_faults=())  # the current is that of a healthy watch
    notes = sensors.notes_on_current()
    bench.probe().reset_and_halt()
    if sensors.has_stand_in:  # cueing takes seconds, and the device looks for its sensors as it starts
        bench.play(recording, to_host=False)
    bench.detach_probe()
    # Debug hardware that has once been on stays on through a reset, and draws more than a sleeping chip.
    if not (meter.power_cycle() or bench.power_cycle()):
        notes.append(
            "Warning: the board was not power-cycled, so its debug hardware may add 1.2-1.6 mA. "
            "Add [power_cycle]."
        )
    if feed != "link" and not sensors.has_stand_in:
        bench.play(recording, to_host=feed == "live")
    sensors.begin()
    summary = CurrentSummary()
    with player.open_port(over_serial=True) as port:
        player.join(BusyWhileWaiting(port, clock, meter.poll, _POLL_S))
        meter.start(summary)
        started_s = clock.monotonic()
        for t_s in player.play(
            samples[: round(table.duration_s * samples.rate_hz)], max(samples.rate_hz // _BLOCKS_HZ, 1)
        ):
            sensors.keep_fed()
            while feed == "link" and (early_s := started_s + t_s - clock.monotonic()) > 0:
                clock.sleep(min(early_s, _POLL_S))
                meter.poll()
        notes += [f"Warning: {warning}" for warning in meter.stop()]
    if feed != "sensors":
        notes.append(
            "The current includes the UART and leaves out the sensors. For a watch's, use --feed sensors."
        )
    return Observation(power=summary.figures(bench.source, table, readings_hz), notes=notes)
