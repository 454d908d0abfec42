"""One visit: play to the moment, serve gdb there, and play on whenever gdb lets the core run."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from math import gcd

from ppgrig.bench.flashing import install
from ppgrig.bench.opener import open_bench
from ppgrig.bench.parts import Bench
from ppgrig.bench.probe import CoreStatus
from ppgrig.bench.streams import Port
from ppgrig.debugging.server import HOST, Server, require_free, start_server
from ppgrig.debugging.shared_port import SharedPort
from ppgrig.debugging.sources import source_folders
from ppgrig.debugging.traps import LAST_STACK_BYTES, Traps
from ppgrig.device.fit import require_fit
from ppgrig.device.post_mortem import explain_reboot, find_crash, forget_reset_reason, where_it_is
from ppgrig.errors import BenchFault, FirmwareFailure, InputError, RigError
from ppgrig.files.shell import command_line, short_path
from ppgrig.images.elf import Elf
from ppgrig.images.intel_hex import program_of
from ppgrig.images.target_state import Meter, read_meter
from ppgrig.link.errors import LinkRebooted, LinkSilent
from ppgrig.recordings.conditioning import condition
from ppgrig.run.over_the_air import OverTheAir
from ppgrig.run.players import make_player
from ppgrig.run.sensor_feed import SensorFeed
from ppgrig.run.spec import RunSpec
from ppgrig.samples import Samples
from ppgrig.virtual.gap import Reliance

Tell = Callable[[str], None]

_LEAST_GUARDED_STACK_BYTES = 4096
_LATEST_SAMPLE_S = 1.0  # after its time, in firmware that reads the sensors itself
_START_UP_S, _MOST_START_UP_RESETS = 2.0, 3  # in which firmware may program its UICR, and reset


class _GdbLeft(Exception):
    pass


def debug(spec: RunSpec, at_s: float | None, port: int, tell: Tell) -> None:
    """With no `at_s`, it halts only if the firmware crashes, hangs or resets."""
    program, recording = program_of(spec.image), spec.load_recording()
    samples = condition(recording, *spec.signal_format)
    if not len(samples) or (at_s or 0) > samples.duration_s:
        raise InputError(
            f"{spec.name} lasts {samples.duration_s:g} s. Give an --at within it, or a longer one."
        )
    require_free(port)
    with open_bench(spec.fixture) as bench, ExitStack() as stack:
        bench.meter()  # it may be what powers the board
        require_fit(program, bench.probe())
        over_serial = spec.settings.readback != "rtt"
        wire = stack.enter_context(make_player(bench, spec, program).open_port(over_serial))
        install(bench.probe(), bench.clock, program.segments)
        SensorFeed(bench, spec.settings).check_wires()
        bench.forget_gaps()
        feed = spec.settings.feed
        if feed != "link" and not bench.play(recording, to_host=feed == "live"):
            tell("This bench cannot play a signal into its sensors, so the scenario gives only a length.")
        air = OverTheAir(bench, spec, recording.radio_faults)
        _Visit(spec, bench, program, wire, air, bool(recording.sensor_faults), at_s, port, tell).run(
            samples, stack
        )


class _Visit:
    def __init__(
        self,
        spec: RunSpec,
        bench: Bench,
        program: Elf,
        wire: Port,
        air: OverTheAir,
        has_sensor_faults: bool,
        at_s: float | None,
        port: int,
        tell: Tell,
    ) -> None:
        self._spec, self._bench, self._program = spec, bench, program
        self._at_s, self._gdb_port, self._tell = at_s, port, tell
        self._probe = bench.probe()
        self._air, self._sensors = air, SensorFeed(bench, spec.settings)
        self._port = bench.clock = SharedPort(wire, self._probe, bench.clock, self._watch)
        self._player = make_player(bench, spec, program, has_sensor_faults)
        self._rate_hz = spec.image.rate_hz if spec.settings.text is None else None
        self._server: Server | None = None
        self._traps = Traps(self._probe, program)
        self._began_s = self._signal_s = 0.0
        self._latest_s = 0.0  # by the port's clock, when the core is halted wherever it is
        self._resets = self._readings_told = 0
        self._is_playing, self._was_halted = True, False

    def run(self, samples: Samples, stack: ExitStack) -> None:
        try:
            with suppress(_GdbLeft):
                self._end_with(self._play(samples, stack))
        except KeyboardInterrupt:
            if self._server is None:
                raise
        finally:
            if self._server is not None:
                self._server.stop()

    def _play(self, samples: Samples, stack: ExitStack) -> RigError | None:
        """What ended the signal early, if anything did."""
        block = self._spec.image.samples_per_reading or 1
        if self._at_s is not None and self._rate_hz:
            block = gcd(block, round(self._at_s * self._rate_hz))  # so that a block ends at the moment
        try:
            self._start(stack)
            for _ in self._player.play(samples, block):
                self._feed_stand_in()
                self._tell_readings()
                self._approach()
        except (LinkRebooted, LinkSilent, FirmwareFailure, _Reset) as error:
            return error
        except BenchFault as error:
            if self._spec.settings.text is None:
                raise
            self._probe.status()  # silence is the only fault of a text player's that leaves the probe working
            return LinkSilent(str(error))
        return None

    def _start(self, stack: ExitStack) -> None:
        probe = self._probe
        probe.reset_and_halt()
        # RAM survives a reset, and an earlier run's records would pass for this one's.
        for symbol in filter(None, map(self._program.symbol, ("ppg_meter", "ppg_fault"))):
            probe.write_word(symbol.address, 0)
        forget_reset_reason(probe)
        probe.halt_on_faults()
        self._port.discard_input()
        self._air.before_reset(stack)
        probe.status()  # clears the mark of our own reset
        probe.resume()
        self._port.core_clock = self._bench.stop_time_with_core()
        self._began_s = self._port.monotonic()
        self._latest_s = self._began_s + (self._at_s or 0)
        self._player.join(self._port)
        self._sensors.begin()
        self._air.after_reset(stack)

    def _watch(self, status: CoreStatus) -> None:
        if self._server is not None and self._server.shutdown_event.is_set():
            raise _GdbLeft
        if not self._is_playing:
            return
        if status.halted:
            self._feed_stand_in()
        if status.was_reset:
            self._resets += 1
            has_sampled = bool(self._rate_hz and self._signal_s)  # the link outruns the clock
            is_late = has_sampled or self._port.monotonic() - self._began_s >= _START_UP_S
            if self._server is not None or is_late or self._resets > _MOST_START_UP_RESETS:
                raise _Reset
        if self._server is None and (status.halted or status.locked_up):
            self._serve(self._explain_halt())
        elif not status.halted:
            self._approach()
        elif not self._was_halted:
            self._tell_readings()
        self._was_halted = status.halted

    def _feed_stand_in(self) -> None:
        with self._port.lock:
            self._sensors.keep_fed()

    def _approach(self) -> None:
        """Firmware with the link stops as its algorithm is given the first sample after the moment."""
        meter = self._note_time()
        if self._server is not None:
            return
        # The whole of a small stack may be in honest use.
        if meter and meter.samples and meter.stack_top - meter.stack_limit > _LEAST_GUARDED_STACK_BYTES:
            self._traps.guard_stack(meter.stack_limit)
        if self._at_s is None:
            return
        if self._rate_hz and not self._traps.awaits_sample:
            if round(self._signal_s * self._rate_hz) >= round(self._at_s * self._rate_hz):
                self._traps.await_sample()
                self._latest_s = self._port.monotonic() + _LATEST_SAMPLE_S
        elif self._port.monotonic() >= self._latest_s:
            self._probe.halt()
            self._port.sit_out_halt()

    def _note_time(self) -> Meter | None:
        if not self._rate_hz:
            self._signal_s = self._port.monotonic() - self._began_s
            return None
        with self._port.lock:
            meter = read_meter(self._program, self._probe.read)
        self._signal_s = meter.samples / self._rate_hz if meter else self._signal_s
        return meter

    def _explain_halt(self) -> str:
        self._note_time()
        crash = None if self._traps.caught_sample() else find_crash(self._probe, self._program)
        if isinstance(crash, FirmwareFailure):
            return str(crash)
        cause = f"The stack has under {LAST_STACK_BYTES} bytes left. " * self._traps.caught_stack()
        return f"{cause}Halted in {where_it_is(self._probe, self._program)}."

    def _end_with(self, error: RigError | None) -> None:
        self._is_playing = False
        with self._port.lock:
            self._tell_readings()
            if error is None and self._server is None and self._at_s is None:
                self._tell(f"{self._spec.name} played to its end with no crash. Choose a moment with --at.")
                return
            if isinstance(error, LinkRebooted | _Reset):
                what = "The chip was reset." if self._server else str(explain_reboot(self._probe))
                what += f" To see what led to that, use --at {self._signal_s:g}."
                self._probe.halt()
            else:
                self._note_time()
                where = where_it_is(self._probe, self._program)
                cause = "It has stopped answering." if isinstance(error, LinkSilent) else error
                what = f"{cause or 'The signal has ended.'} Halted in {where}."
        if self._server is None:
            self._serve(what)
        else:
            self._tell(f"At {self._signal_s:.2f} s: {what}")
        while True:
            self._port.read(1)

    def _serve(self, what: str) -> None:
        self._traps.remove()
        self._tell_readings()
        self._tell(f"At {self._signal_s:.2f} s: {what}")
        for gap in self._bench.gaps():
            if gap.reliance >= Reliance.USED:
                self._tell(f"Not modelled: {gap}")
        folders = [word for folder in source_folders(self._program) for word in ("-d", short_path(folder))]
        self._server = start_server(self._probe, self._gdb_port)
        self._port.share(self._server.lock)
        target = f"target remote {HOST}:{self._server.port}"
        gdb = command_line(["gdb-multiarch", short_path(self._program.path), *folders, "-ex", target])
        self._tell(
            f"Serving gdb on {HOST}:{self._server.port} until it leaves. In another terminal:\n  {gdb}"
        )

    def _tell_readings(self) -> None:
        """Before the moment, only the last."""
        if self._server is None and self._is_playing and not self._probe.status().halted:
            return
        readings = self._player.heard().readings
        first = self._readings_told if self._server else len(readings) - 1
        for reading in readings[max(first, self._readings_told) :]:
            rate = "no reading" if reading.bpm is None else f"{reading.bpm:.1f} bpm"
            self._tell(f"{reading.t_s:.2f} s: {rate}")
        self._readings_told = len(readings)


class _Reset(RigError):
    """The chip was reset, by its firmware or by gdb."""
