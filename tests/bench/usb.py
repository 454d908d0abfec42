"""Stands in for USB: what pyOCD and pyserial find when they look for devices."""

from pyocd.probe.aggregator import DebugProbeAggregator
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ppgrig.virtual.probe import VirtualProbe


class UsbProbe(VirtualProbe):
    """A probe on the virtual board with the ID of a physical one."""

    def __init__(self, usb_serial, board="virtual"):
        super().__init__(board)
        self._usb_serial = usb_serial

    @property
    def unique_id(self):
        return self._usb_serial


def plug_in(monkeypatch, probes=(), ports=None):
    """`ports` maps each device to its USB serial number."""
    infos = [ListPortInfo(device, skip_link_detection=True) for device in ports or {}]
    for info in infos:
        info.serial_number = ports[info.device]
    monkeypatch.setattr(DebugProbeAggregator, "get_all_connected_probes", lambda *_: list(probes))
    monkeypatch.setattr(list_ports, "comports", lambda: infos)
