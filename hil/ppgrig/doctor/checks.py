"""Trying each part of a fixture. The device is never flashed, reset or erased; a stand-in may be."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ppgdrivers import BH1790GLC, LSM6DSL
from ppgrig.bench.fixture import Fixture
from ppgrig.bench.opener import open_bench
from ppgrig.bench.parts import Bench
from ppgrig.bench.probe import Probe
from ppgrig.bench.stand_in import check_wires, device_halted, host_on_sensor_bus, show_resting_wrist
from ppgrig.doctor.chip_name import describe_chip
from ppgrig.driver_errors import driver_errors_as_bench_faults
from ppgrig.errors import BenchFault, RigError

_CPUID, _CORTEX_M4 = 0xE000ED00, 0xC24


@dataclass(frozen=True)
class PartCheck:
    part: str
    works: bool
    detail: str


def check_fixture(fixture: Fixture) -> Iterator[PartCheck]:
    # In the order of a run: the meter may power the board, and the probe may name the port.
    checks: list[tuple[str, object, Callable[[Bench], str]]] = [
        ("power meter", fixture.power.meter, _meter),
        ("probe", fixture.probe, _probe),
        ("serial port", fixture.serial, _serial),
        ("wiring", fixture.stand_in, _wiring),
        ("stand-in", fixture.stand_in, _stand_in),
        ("sensors", fixture.sensors, _sensors),
        ("BLE device", fixture.ble.device, lambda bench: _ble(bench, fixture.ble.device)),
        ("BLE strap", fixture.ble.reference, lambda bench: _ble(bench, fixture.ble.reference)),
        ("power cycle", fixture.power_cycle, _power_cycle),
    ]
    with open_bench(fixture) as bench:
        for part, is_named, check in checks:
            if is_named:
                try:
                    yield PartCheck(part, True, check(bench))
                except RigError as error:
                    yield PartCheck(part, False, str(error))


def _meter(bench: Bench) -> str:
    bench.meter()
    return f"The {bench.fixture.power.meter} answers."


def _probe(bench: Bench) -> str:
    probe = bench.probe()
    return f"{probe.id} reaches {check_probe(probe)}. Its figures are {bench.source}."


def check_probe(probe: Probe) -> str:
    """Names the chip."""
    if (cpu_id := probe.read_word(_CPUID)) >> 4 & 0xFFF != _CORTEX_M4:
        raise BenchFault(
            f"Core {probe.table.core} is not a Cortex-M4 (CPUID {cpu_id:#010x}). Check core in [probe]."
        )
    return describe_chip(probe)


def _serial(bench: Bench) -> str:
    assert bench.fixture.serial is not None
    with bench.serial_port(bench.fixture.serial.baud):
        return f"It opens at {bench.fixture.serial.baud:,} baud."


def _wiring(bench: Bench) -> str:
    table = bench.fixture.stand_in
    assert table is not None
    with device_halted(bench) as device:
        check_wires(bench, device)
    if device and table.device_pins:
        return f"{', '.join(table.pins.by_wire).upper()}: each joins the pins that the fixture names."
    return "No wire is shorted. To test that each arrives, add [stand_in.device_pins]."


def _stand_in(bench: Bench) -> str:
    table = bench.fixture.stand_in
    assert table is not None
    show_resting_wrist(bench.stand_in())
    return f"It holds its image, and takes a signal over {'serial' if table.serial else 'RTT'}."


def _sensors(bench: Bench) -> str:
    assert bench.fixture.sensors is not None
    with host_on_sensor_bus(bench) as bus, driver_errors_as_bench_faults():
        BH1790GLC(bus, clock=bench.sensor_clock).identify()
        LSM6DSL(bus, bench.fixture.sensors.imu_address, clock=bench.sensor_clock).identify()
    return "Both chips give their IDs. 'ppgrig sensors check' tests them fully."


def _ble(bench: Bench, name: str | None) -> str:
    from ppgrig.ble.monitor import HeartRateMonitor

    assert name is not None
    with HeartRateMonitor(bench.radio(), name, bench.fixture.ble.timeout_s) as monitor:
        monitor.require_sole_link()
        return f"'{name}' has the Heart Rate Service. Body location: {monitor.body_location or 'not given'}."


def _power_cycle(bench: Bench) -> str:
    table = bench.fixture.power_cycle
    assert table is not None
    for program in (table.off[0], table.on[0]):
        if shutil.which(program) is None:
            raise BenchFault(f"There is no program '{program}'. Install it, or mend [power_cycle].")
    return "Both programs are installed. They were not run."
