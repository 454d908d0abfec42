"""Finding a debug probe without waiting, prompting or guessing."""

import logging
from typing import Any

from pyocd.core.exceptions import Error as PyocdError

from ppgrig.bench.fixture import VIRTUAL_PREFIX
from ppgrig.bench.locks import lock_part
from ppgrig.bench.usb import SEGGER, has_vendor
from ppgrig.errors import BenchFault, InputError

_LISTING_WAIT_S = 60.0

# pyOCD logs what it then raises, and Python would print that for want of a handler.
logging.getLogger("pyocd").addHandler(logging.NullHandler())


def connected_probes() -> list[Any]:
    from pyocd.probe.aggregator import DebugProbeAggregator  # slow, as it loads the driver of every probe

    # Listing opens every probe for a moment, which upsets another job that is listing too.
    with lock_part("the list of probes", _LISTING_WAIT_S):
        try:
            return list(DebugProbeAggregator.get_all_connected_probes())
        except (PyocdError, OSError, ValueError) as error:
            raise BenchFault(
                f"Cannot list the debug probes: {error}. 'ppgrig doctor' checks USB rights."
            ) from error


def find_probe(wanted_id: str | None) -> Any:
    kind, _, name = (wanted_id or "").rpartition(":")
    if wanted_id and wanted_id.lower().startswith("remote:"):
        return _remote_probe(wanted_id)
    if f"{kind}:" == VIRTUAL_PREFIX:
        from ppgrig.virtual.probe import VirtualProbe

        return VirtualProbe.get_probe_with_id(name, is_explicit=True)
    present = connected_probes()
    # Whole IDs only: pyOCD takes any probe whose ID contains the text.
    matches = [probe for probe in present if not wanted_id or probe.unique_id.lower() == name.lower()]
    if len(matches) == 1:
        return matches[0]
    listing = ", ".join(map(describe_probe, present)) or "none"
    if wanted_id:
        missing = f"The debug probe {wanted_id} is {'not unique' if matches else 'not connected'}."
    elif present:
        missing = f"The fixture does not say which of {len(present)} debug probes to use."
    else:
        missing = "No debug probe is connected."
    advice = hidden_j_link(present) or "Plug it in, or give its full ID as id in [probe]."
    raise BenchFault(f"{missing} Probes present: {listing}. {advice}")


def hidden_j_link(present: list[Any]) -> str | None:
    """pyOCD lists no J-Link without SEGGER's library, and does not say so."""
    from pyocd.probe.jlink_probe import JLinkProbe

    if any(isinstance(probe, JLinkProbe) for probe in present) or not has_vendor(SEGGER):
        return None
    return (
        "A J-Link is on USB, but pyOCD cannot use it without SEGGER's library. "
        "Install the J-Link Software and Documentation Pack from segger.com, and replug the board."
    )


def describe_probe(probe: Any) -> str:
    return f"{probe.unique_id} ({probe.vendor_name} {probe.product_name})"


def _remote_probe(wanted_id: str) -> Any:
    from ppgrig.bench.remote_probe import RemoteProbe

    try:
        return RemoteProbe(wanted_id.partition(":")[2])
    except ValueError as error:
        raise InputError(f"Cannot use the probe ID '{wanted_id}'. Write remote:HOST:PORT.") from error
