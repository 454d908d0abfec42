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
