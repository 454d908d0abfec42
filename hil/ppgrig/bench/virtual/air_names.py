"""The BLE devices that the virtual bench itself puts on the air."""

WATCH_NAME, WATCH_ADDRESS = "ppgrig watch", "F0:00:00:00:00:02"
STRAP_NAME, STRAP_ADDRESS = "ppgrig strap", "F0:00:00:00:00:03"


def is_of_the_bench(name_or_address: str) -> bool:
    """Any other device can only be the firmware's own radio."""
    known = (WATCH_NAME, WATCH_ADDRESS, STRAP_NAME, STRAP_ADDRESS)
    return name_or_address.lower() in map(str.lower, known)
