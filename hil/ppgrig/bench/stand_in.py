"""Bringing up the board that a fixture's [stand_in] names."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ppgdrivers import Bus
from ppgrig.bench.fixture import StandInTable
from ppgrig.bench.flashing import install
from ppgrig.bench.parts import Bench
from ppgrig.bench.probe import Probe
from ppgrig.bench.wiring import require_wires
from ppgrig.errors import BenchFault, InputError
from ppgrig.images.catalog import stand_in_image
from ppgrig.images.elf import read_elf
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Recording
from ppgrig.stand_in.client import HIGHEST_RATE_HZ, StandIn, Wiring
from ppgrig.virtual.sensors.wrist import resting_samples

_FICR_PART, _NRF52840 = 0x1000_0100, 0x5_2840
_START_UP_S = 0.02


@contextmanager
def blaming_the_stand_in() -> Iterator[None]:
    """A message about a probe or a port would otherwise send the user to the device's."""
    try:
        yield
    except (BenchFault, InputError) as error:
        raise type(error)(f"The stand-in: {error} Its tables are under [stand_in].") from error


@contextmanager
def open_stand_in(board: Bench, table: StandInTable) -> Iterator[StandIn]:
    """Flashes the board unless it holds the image, and starts it afresh."""
    image = stand_in_image()
    program = read_elf(image.path)
    with blaming_the_stand_in():
        probe = _probe_of(board)
        install(probe, board.clock, program.segments)
    control_block = program.symbol("_SEGGER_RTT")
    assert control_block is not None, "firmware/link/ppg_rtt.c defines it"
    opening = board.serial_port(table.serial.baud) if table.serial else board.rtt_port(control_block.address)
    with ExitStack() as stack:
        with blaming_the_stand_in():
            port = stack.enter_context(opening)
            port.discard_input()
            probe.resume()
        board.clock.sleep(_START_UP_S)
        pins = table.pins
        wiring = Wiring(pins.sda, pins.scl, pins.int1, pins.int2, table.imu_address, table.pull_ups)
        stand_in = StandIn(port, board.clock, wiring, over_serial=table.serial is not None)
        if stand_in.ask().build_hash.hex() != image.build_hash:
            raise BenchFault("Another board answers on the stand-in's port. Check [stand_in.serial].")
        yield stand_in


def check_wires(bench: Bench, device: Probe | None) -> None:
    """Call with the device halted, and before the stand-in is opened, since its board is reset."""
    table = bench.fixture.stand_in
    assert table is not None, "callers check for a [stand_in] table"
    if device and table.device_pins and not device.is_nrf52:
        raise InputError("Only an nRF52's pins can be tested. Remove [stand_in.device_pins].")
    with blaming_the_stand_in():
        probe = _probe_of(bench.stand_in_board())
        probe.reset_and_halt()
    require_wires(probe, device, table, bench.clock)


def cue_recording(stand_in: StandIn, recording: Recording) -> None:
    rate_hz = min(max(round(recording.rate_hz), 1), HIGHEST_RATE_HZ)
    stand_in.cue(condition(recording, rate_hz, channels=1), recording.sensor_faults)


def show_resting_wrist(stand_in: StandIn) -> None:
    """It needs no more from the host after this."""
    stand_in.cue(resting_samples(), loops=True)
    stand_in.begin(waits_for_measurement=False)


@contextmanager
def device_halted(bench: Bench) -> Iterator[Probe | None]:
    """So that its firmware keeps off the stand-in's wires."""
    if bench.fixture.probe is None:
        yield None
        return
    device = bench.probe()
    device.halt()
    try:
        yield device
    finally:
        device.resume()


@contextmanager
def host_on_sensor_bus(bench: Bench) -> Iterator[Bus]:
    """For checking the sensors. A stand-in answers only once it has a signal."""
    if bench.fixture.stand_in is None:
        yield bench.sensor_bus()
        return
    with device_halted(bench):
        show_resting_wrist(bench.stand_in())
        yield bench.sensor_bus()


def _probe_of(board: Bench) -> Probe:
    probe = board.probe()
    if not probe.is_nrf52 or probe.read_word(_FICR_PART) != _NRF52840:
        raise InputError(f"The chip behind {probe.id} is not an nRF52840. Use an nRF52840-DK.")
    return probe
