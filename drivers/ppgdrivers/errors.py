"""Every error the drivers raise. Each also derives from the built-in that fits it."""


class DriverError(Exception):
    """Root of the drivers' errors. The message names the likely cause."""


class SettingError(DriverError, ValueError):
    """The chip cannot do what was asked. Nothing was written to it."""


class NoBusError(DriverError, OSError):
    """This machine has no such I2C bus, or it cannot be opened."""


class BusError(DriverError, OSError):
    """A transfer failed on every attempt."""


class NackError(BusError):
    """Nothing acknowledged the transfer."""


class ChipError(DriverError, RuntimeError):
    """The chip answers, but does not behave as it should."""


class WrongChipError(ChipError):
    """An identity register holds another part's value."""


class ReplayError(DriverError, ValueError):
    """A traffic file cannot be used, or the driver departed from it."""
