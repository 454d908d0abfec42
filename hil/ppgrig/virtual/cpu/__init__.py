"""The Cortex-M4F: Unicorn executes it, and this package adds time, exceptions and debug."""

from ppgrig.virtual.needs import require_emulator

require_emulator()
