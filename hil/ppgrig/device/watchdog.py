"""An nRF52's watchdog runs on through a probe's reset, and stops only once it has run out."""

from ppgrig.bench.probe import Probe
from ppgrig.errors import BenchFault
from ppgrig.link.stream import Clock

_RUNSTATUS, _RELOAD_VALUE, _COUNTS_PER_S = 0x4001_0400, 0x4001_0504, 32_768
_RAM, _BRANCH_TO_SELF = 0x2000_0000, 0xE7FE_E7FE
_LONGEST_WAIT_S = 120.0


def outlast_watchdog(probe: Probe, clock: Clock) -> None:
    """Call with the core halted after flashing, so that earlier firmware's watchdog cannot end the run."""
    if not (probe.is_nrf52 and probe.read_word(_RUNSTATUS)):
        return
    period_s = (probe.read_word(_RELOAD_VALUE) + 1) / _COUNTS_PER_S
    if period_s > _LONGEST_WAIT_S:
        raise BenchFault(f"Earlier firmware left a {period_s:.0f} s watchdog running. Power-cycle the board.")
    # It may pause while the core is halted or asleep, so the core spins.
    probe.write_word(_RAM, _BRANCH_TO_SELF)
    with probe.guarded():
        probe.target.write_core_register("pc", _RAM)
    probe.resume()
    clock.sleep(1.1 * period_s + 0.1)  # the RC oscillator may be slow
