"""Firmware that holds the link library, and so meters itself."""

from ppgrig.bench.parts import Bench
from ppgrig.bench.streams import NoPort, Port
from ppgrig.device.costs import Costs, Measured
from ppgrig.device.cycles import Work
from ppgrig.device.metered import ENTRY_POINTS, metered_figures, metering_code, timed_functions
from ppgrig.device.post_mortem import Hung, explain_reboot, find_crash, forget_reset_reason, where_it_is
from ppgrig.errors import BenchFault, RigError
from ppgrig.images.elf import Elf
from ppgrig.images.image import Image
from ppgrig.images.target_state import Phase, read_meter
from ppgrig.link.client import LinkClient
from ppgrig.link.errors import LinkError, LinkRebooted, LinkSilent

_SENSOR_FEED = ("sensor_feed_run", "sensor_feed_poll")  # in firmware/app/
_LOOKS, _LOOK_INTERVAL_S = 10, 0.013


class LinkedDevice:
    def __init__(self, bench: Bench, image: Image, program: Elf) -> None:
        self._bench = bench
        self._image = image
        self._program = program
        self._costs = Costs(bench, program)
        self.client = LinkClient(NoPort(bench.clock), bench.clock)

    def restart(self, port: Port) -> None:
        probe = self._bench.probe()
        probe.reset_and_halt()
        probe.require_cycle_counter()
        port = self._costs.start(port, timed_functions(self._program), metering_code(self._program))
        forget_reset_reason(probe)
        # RAM survives a reset, and an earlier run's records would pass for this one's.
        for symbol in filter(None, map(self._program.symbol, ("ppg_meter", "ppg_fault"))):
            probe.write_word(symbol.address, 0)
        probe.resume()
        self.join(port)

    def join(self, port: Port) -> None:
        """Greets firmware that is running."""
        self.client = LinkClient(port, self._bench.clock)
        hello = self.client.handshake()
        if hello.build_hash.hex() != self._image.build_hash:
            raise BenchFault(
                f"The port answers as '{hello.name}' (build {hello.build_hash.hex()}), "
                "not as the image that was just flashed. "
                "It belongs to another board: check [serial] in the fixture."
            )

    def measure(self, is_paced: bool) -> Measured:
        """`is_paced` if a timer of the firmware's gave the samples, and counted the missed deadlines."""
        probe, program = self._bench.probe(), self._program
        probe.halt()  # a 64-bit sum cannot be read whole while it grows
        meter = read_meter(program, probe.read)
        if meter is None or meter.samples != self.client.samples_consumed or not meter.samples:
            probe.resume()
            raise self.blame(LinkRebooted("The firmware's meter does not match what the link reported."))
        signal_s = meter.samples / self.client.hello.rate_hz
        profile = self._costs.profile(meter.core_hz)
        resources, cycles = metered_figures(meter, program, profile, signal_s, is_paced)
        never_run = [] if is_paced else program.functions_named(*_SENSOR_FEED)
        work = Work(program.functions_named(*ENTRY_POINTS), cycles, signal_s, meter.core_hz, never_run)
        measured = self._costs.measure(resources, profile, work, meter)
        probe.resume()
        return measured

    def blame(self, error: LinkError) -> RigError:
        """Whose fault a broken link was. It stays the bench's unless the core shows otherwise."""
        probe = self._bench.probe()
        if crash := find_crash(probe, self._program):
            return crash
        if isinstance(error, LinkRebooted):
            return explain_reboot(probe)
        if not isinstance(error, LinkSilent):
            return error
        if self._is_stuck():
            return Hung(f"Hung in {where_it_is(probe, self._program)}.")
        return BenchFault(
            f"{error} The firmware is running, in {where_it_is(probe, self._program)}, "
            "and waits for the host. "
            "Check the cable, and the port and baud in [serial]. On a J-Link, turn mass storage off."
        )

    def _is_stuck(self) -> bool:
        probe = self._bench.probe()
        for _ in range(_LOOKS):
            meter = read_meter(self._program, probe.read)
            # Awake and waiting is a hung main loop, or one that polls a dead cable.
            if (
                meter
                and meter.phase == Phase.WAITING
                and (self._bench.wiring_can_fail or probe.status().asleep)
            ):
                return False
            self._bench.clock.sleep(_LOOK_INTERVAL_S)
        return True
