"""How the link can fail."""

from ppgrig.errors import BenchFault, FirmwareFailure


class LinkError(BenchFault):
    """The link alone cannot tell whose fault this is. It is the bench's until a probe shows otherwise."""


class LinkSilent(LinkError):
    """No answer came before the deadline, though the request was repeated."""


class LinkRebooted(LinkError):
    """The firmware started again after the handshake."""


class SensorFault(BenchFault):
    """The firmware could not read its chips."""


class ProtocolError(FirmwareFailure):
    """Frames arrived whole, but the firmware did not keep to the protocol."""


class MalformedMessage(ValueError):
    """A frame's body is not a message of this protocol."""
