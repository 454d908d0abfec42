"""The host's USB devices, seen with no rights to them."""

from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

_USB_DEVICES = Path("/sys/bus/usb/devices")
SEGGER = "1366"


@dataclass(frozen=True)
class UsbDevice:
    vendor: str
    product: str
    node: str  # under /dev


def usb_devices() -> list[UsbDevice]:
    """From Linux's sysfs. Empty elsewhere."""
    devices = []
    for folder in sorted(_USB_DEVICES.glob("*/idVendor")):
        try:
            vendor, product, bus, number = (
                folder.with_name(name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue  # unplugged meanwhile
        devices.append(UsbDevice(vendor, product, f"bus/usb/{bus.zfill(3)}/{number.zfill(3)}"))
    return devices


def has_vendor(vendor: str) -> bool:
    """On any system, if the device has a serial port."""
    return any(device.vendor == vendor for device in usb_devices()) or any(
        port.vid == int(vendor, 16) for port in list_ports.comports()
    )
