"""Playing a recording into each kind of firmware, by each feed."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Protocol

from ppgrig.bench.parts import Bench
from ppgrig.bench.streams import NoPort, Port
from ppgrig.bench.text_table import TextTable
from ppgrig.device.costs import Measured
from ppgrig.device.linked import LinkedDevice
from ppgrig.device.unmodified import UnmodifiedDevice
from ppgrig.errors import InputError
from ppgrig.feeds.link import in_blocks, send_blocks
from ppgrig.feeds.live import live_samples
from ppgrig.feeds.sensors import let_firmware_sample
from ppgrig.images.elf import Elf
from ppgrig.link.errors import LinkError
from ppgrig.run.observation import Observation
from ppgrig.run.spec import RunSpec
from ppgrig.samples import Samples

_NO_GYRO = "The algorithm asks for the gyroscope, but this signal has none."
_NON_FINITE = "Warning: the firmware gave NaN, infinite or negative rates, which count as no reading."


class Player(Protocol):
    def open_port(self, over_serial: bool) -> AbstractContextManager[Port]: ...

    def restart(self, port: Port) -> None:
        """Resets the board through the probe, and waits until it is ready."""

    def join(self, port: Port) -> None:
        """Takes up firmware that is already running, with no probe."""

    def play(self, samples: Samples, block_samples: int) -> Iterator[float]:
        """Yields the signal time as it goes. If the sensors give the signal, `samples` sets its length."""

    def readings_sent(self) -> int | None:
        """How many the firmware has made so far, if that is known apart from the radio."""

    def heard(self) -> Observation:
        """What the firmware has said since its restart, also after an error."""

    def measure(self, signal_s: float) -> Measured: ...

    def blaming(self) -> AbstractContextManager[None]:
        """Within this, a broken link is looked into through the probe."""


def make_player(bench: Bench, spec: RunSpec, program: Elf, has_sensor_faults: bool = False) -> Player:
    if spec.settings.text is None:
        return _LinkedPlayer(bench, spec, program, has_sensor_faults)
    return _UnmodifiedPlayer(bench, spec, spec.settings.text, program)


def _open_rtt(bench: Bench, program: Elf) -> AbstractContextManager[Port]:
    control_block = program.symbol("_SEGGER_RTT")
    if program.symbols and not control_block and bench.probe().table.rtt_address is None:
        raise InputError(
            f"{program.path} has no RTT control block (_SEGGER_RTT). "
            "Read it over a serial port, or give the block's place as rtt_address in [probe]."
        )
    return bench.rtt_port(control_block.address if control_block else None)


class _LinkedPlayer:
    def __init__(self, bench: Bench, spec: RunSpec, program: Elf, has_sensor_faults: bool) -> None:
        self._bench = bench
        self._has_sensor_faults = has_sensor_faults
        self._spec = spec
        self._program = program
        self._device = LinkedDevice(bench, spec.image, program)
        self._lacks_gyro = False
        self._live_blocks: list[Samples] = []
        self.restart = self._device.restart
        self.join = self._device.join

    def open_port(self, over_serial: bool) -> AbstractContextManager[Port]:
        serial = self._bench.fixture.serial
        return (
            self._bench.serial_port(serial.baud)
            if serial and over_serial
            else _open_rtt(self._bench, self._program)
        )

    def play(self, samples: Samples, block_samples: int) -> Iterator[float]:
        bench, client, feed = self._bench, self._device.client, self._spec.settings.feed
        self._lacks_gyro = client.takes_gyro and feed != "live" and samples.gyro_decidps is None
        if feed == "link":
            yield from send_blocks(client, in_blocks(samples, block_samples))
        elif feed == "sensors":
            if self._has_sensor_faults:
                client.expect_sensor_faults()
            yield from let_firmware_sample(client, bench.clock, samples.wearer, samples.duration_s)
        else:
            assert bench.fixture.sensors is not None, "the plan checks for a [sensors] table"
            source = (bench.sensor_bus(), bench.sensor_clock, bench.fixture.sensors)
            live = live_samples(*source, client.hello.rate_hz, samples.duration_s, client.takes_gyro)
            with closing(live) as blocks:
                yield from send_blocks(client, self._keeping(blocks))

    def readings_sent(self) -> int:
        return len(self._device.client.readings)

    def heard(self) -> Observation:
        client = self._device.client
        return Observation(
            samples=Samples.joined(self._live_blocks) if self._live_blocks else None,
            readings=list(client.readings),
            host_delay_s=max(client.delays_s, default=None),
            link={"resent_frames": client.retries, "bad_frames": client.bad_frames},
            log=client.log[-10:],
            notes=[_NON_FINITE] * bool(client.non_finite_readings) + [_NO_GYRO] * self._lacks_gyro,
        )

    def measure(self, signal_s: float) -> Measured:
        return self._device.measure(is_paced=self._spec.settings.feed == "sensors")

    @contextmanager
    def blaming(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            raise self._device.blame(error) from error

    def _keeping(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            self._live_blocks.append(block)
            yield block


class _UnmodifiedPlayer:
    def __init__(self, bench: Bench, spec: RunSpec, table: TextTable, program: Elf) -> None:
        self._bench = bench
        self._table = table
        self._program = program
        self._reads_text = spec.settings.readback != "ble"
        self._device = UnmodifiedDevice(bench, table, program)
        self.restart = self._device.restart
        self.join = self._device.join
        self.measure = self._device.measure

    def open_port(self, over_serial: bool) -> AbstractContextManager[Port]:
        if self._bench.fixture.serial and over_serial:
            return self._bench.serial_port(self._table.baud)
        return (
            _open_rtt(self._bench, self._program)
            if self._reads_text
            else nullcontext(NoPort(self._bench.clock))
        )

    def play(self, samples: Samples, block_samples: int) -> Iterator[float]:
        return self._device.listen(samples.duration_s, self._reads_text)

    def readings_sent(self) -> None:
        return None

    def heard(self) -> Observation:
        text = self._device.text
        notes = text.notes() if self._reads_text else []
        if not self._table.functions:
            notes.append("Name the algorithm's functions in [text] to get its cycles.")
        return Observation(readings=text.readings, log=list(text.log), notes=notes)

    def blaming(self) -> AbstractContextManager[None]:
        return nullcontext()
