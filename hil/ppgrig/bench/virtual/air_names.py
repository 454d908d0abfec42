"""The BLE devices that the virtual bench itself puts on the air."""

WATCH_NAME, WATCH_ADDRESS = "ppgrig watch", "F0:00:00:00:00:02"
STRAP_NAME, STRAP_ADDRESS = "ppgrig strap", "F0:00:00:00:00:03"


def names_own_radio(name_or_address: str | None) -> bool:
    """A device that is not the bench's can only be the firmware's own radio."""
    known = (WATCH_NAME, WATCH_ADDRESS, STRAP_NAME, STRAP_ADDRESS)
    return name_or_address is not None and name_or_address.lower() not in map(str.lower, known)
