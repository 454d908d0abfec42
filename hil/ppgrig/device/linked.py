"""Firmware that holds the link library, and so meters itself."""

from ppgrig.bench.parts import Bench
from ppgrig.bench.streams import NoPort, Port
from ppgrig.device.contributors import complete_resources, cycles_by_function
from ppgrig.device.post_mortem import explain_reboot, find_crash, forget_reset_reason, where_it_is
from ppgrig.errors import BenchFault, FirmwareFailure, RigError
from ppgrig.images.elf import Elf
from ppgrig.images.image import Image
from ppgrig.images.target_state import Phase, read_meter, read_stack_bytes
from ppgrig.link.client import LinkClient
from ppgrig.link.errors import LinkError, LinkRebooted, LinkSilent
from ppgrig.results import Resources

_ENTRY_POINTS = ("ppg_algorithm_sample", "ppg_algorithm_estimate")
_LOOKS, _LOOK_INTERVAL_S = 10, 0.013


class LinkedDevice:
    def __init__(self, bench: Bench, image: Image, program: Elf) -> None:
        self._bench = bench
        self._image = image
        self._program = program
        self.client = LinkClient(NoPort(bench.clock), bench.clock)

    def restart(self, port: Port) -> None:
        probe = self._bench.probe()
        probe.reset_and_halt()
        forget_reset_reason(probe)
        # RAM survives a reset, and an earlier run's records would pass for this one's.
        for symbol in filter(None, map(self._program.symbol, ("ppg_meter", "ppg_fault"))):
            probe.write_word(symbol.address, 0)
        port.discard_input()
        self._profiler = self._bench.profiler()
        port = self._profiler.start(port, ())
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

    def measure(self) -> Resources:
        probe, program = self._bench.probe(), self._program
        probe.halt()  # a 64-bit sum cannot be read whole while it grows
        meter = read_meter(program, probe.read)
        stack_bytes = read_stack_bytes(meter, probe.read) if meter else None
        probe.resume()
        if meter is None or meter.samples != self.client.samples_consumed or not meter.samples:
            raise self.blame(LinkRebooted("The firmware's meter does not match what the link reported."))
        if not meter.counter_moved:
            raise BenchFault(
                "The cycle counter stood still, so the run has no cycle figures. "
                "Something cleared DEMCR.TRCENA or DWT_CTRL.CYCCNTENA: close any other debugger."
            )
        if stack_bytes is not None and stack_bytes >= meter.stack_top - meter.stack_limit:
            raise FirmwareFailure(
                f"Stack overflow: all {stack_bytes:,} bytes of the stack were used. Give it more."
            )
        signal_s = meter.samples / self.client.hello.rate_hz
        profile = self._profiler.profile(meter.core_hz)
        resources = Resources(
            source=self._bench.source,
            stack_bytes=stack_bytes,
            ram_bytes=None if stack_bytes is None else program.static_ram_bytes + stack_bytes,
            cycles_per_s=meter.total_cycles / signal_s,
            instructions_per_s=profile.metered_instructions and profile.metered_instructions / signal_s,
            peak_cycles=meter.peak_cycles,
            peak_sample_cycles=meter.peak_sample_cycles,
            peak_estimate_cycles=meter.peak_estimate_cycles,
            load_percent=100 * meter.total_cycles / signal_s / meter.core_hz if meter.core_hz else None,
            missed_deadlines=meter.missed_deadlines,
        )
        cycles = cycles_by_function(program, profile, filter(None, map(program.symbol, _ENTRY_POINTS)))
        complete_resources(resources, program, profile, cycles, signal_s)
        return resources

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
            return FirmwareFailure(f"Hung in {where_it_is(probe, self._program)}.")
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
