"""The serial ports that this host has, for messages."""

from serial.tools import list_ports


def describe_ports() -> list[str]:
    return [
        f"{port.device} ({port.description}, USB serial number {port.serial_number})"
        if port.serial_number
        else port.device
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    ]
