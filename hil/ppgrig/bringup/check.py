"""The bring-up check: whether a sensor board works, and if not, why."""

from collections.abc import Iterator

from ppgdrivers import BH1790GLC, LSM6DSL, Bus, BusCounts, Clock, scan
from ppgdrivers.bh1790glc import ADDRESS as PPG_ADDRESS
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.sensor_stream import stopped_afterwards
from ppgrig.bringup.imu_check import ImuCheck
from ppgrig.bringup.ppg_check import PpgCheck
from ppgrig.bringup.steps import Finding, Step, StepFailed, run_steps


def check_sensors(bus: Bus, clock: Clock, table: SensorsTable) -> Iterator[Finding]:
    """Findings as they are made. One chip's failure does not stop the other's check."""
    ppg, imu = BH1790GLC(bus, clock=clock), LSM6DSL(bus, table.imu_address, clock=clock)
    yield from run_steps([Step("scan", lambda: _scan(bus, clock, table.imu_address))])
    with stopped_afterwards(ppg):
        yield from run_steps(PpgCheck(ppg, table).steps())
    with stopped_afterwards(imu):
        yield from run_steps(ImuCheck(imu, clock, table).steps())
    yield from run_steps([Step("bus", lambda: _reliability(ppg.bus_counts, imu.bus_counts))])


def _scan(bus: Bus, clock: Clock, imu_address: int) -> str:
    # A second look, so that a flaky bus is not taken for a missing chip.
    found = {*scan(bus, clock=clock), *scan(bus, [PPG_ADDRESS, imu_address], clock=clock)}
    if not found:
        raise StepFailed(
            "No chip answers. Check power and ground, the pull-ups, and for swapped SDA and SCL."
        )
    problems = []
    if PPG_ADDRESS not in found:
        problems.append(f"No chip at 0x{PPG_ADDRESS:02X}: check the BH1790GLC's power and wires.")
    if imu_address not in found and imu_address ^ 1 in found:
        problems.append(
            f"The LSM6DSL is at its other address: set imu_address = 0x{imu_address ^ 1:02X} "
            "under [sensors], or change the SA0 pin."
        )
    elif imu_address not in found:
        problems.append(f"No chip at 0x{imu_address:02X}: check the LSM6DSL's power, wires and CS pin.")
    listing = "found " + ", ".join(f"0x{address:02X}" for address in sorted(found))
    if problems:
        raise StepFailed(f"{' '.join(problems)} The scan {listing}.")
    return listing


def _reliability(*chips: BusCounts) -> str:
    # A chip that never answered is missing, which says nothing about the bus.
    answering = [chip for chip in chips if chip.transactions > chip.retries + chip.failures]
    if not answering:
        raise StepFailed("No transfer succeeded. Mend what the scan found first.")
    transfers = sum(chip.transactions for chip in answering)
    failed = sum(chip.retries + chip.failures for chip in answering)
    if failed:
        raise StepFailed(
            f"Flaky bus: {failed} of {transfers} transfers failed. Shorten the wires, check the pull-ups, "
            "take out any USB hub, or lower the bus speed."
        )
    return f"{transfers} transfers, none failed"
