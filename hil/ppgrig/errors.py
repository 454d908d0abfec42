"""Whose fault it was decides the exit status, so every error the rig raises says so by its class."""

from typing import ClassVar

__all__ = ["BenchFault", "FirmwareFailure", "InputError", "RigError"]


class RigError(Exception):
    """Root of the rig's errors. The message names the cause and the fix."""

    exit_status: ClassVar[int]


class FirmwareFailure(RigError, RuntimeError):
    """The firmware crashed, hung or broke the protocol on a bench that worked."""

    exit_status = 1


class InputError(RigError, ValueError):
    """A file, name or option that the user gave cannot be used."""

    exit_status = 2


class BenchFault(RigError, RuntimeError):
    """The probe, cable, meter or host failed, so nothing is known about the firmware."""

    exit_status = 3


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM. Both leave through the same clean-up."""

    def __init__(self, signal_number: int) -> None:
        super().__init__()
        self.exit_status = 128 + signal_number


def describe_unexpected(error: Exception) -> str:
    return (
        f"The rig itself failed with {type(error).__name__}: {error}. Set PPGRIG_DEBUG=1 for the traceback."
    )
