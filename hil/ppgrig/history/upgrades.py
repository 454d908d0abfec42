"""What an upgrade of ppgrig does to a figure, for which the firmware is not to blame."""

from ppgrig.results import Resources

# Results of the first counting do not hold rig_flash_bytes. This is what it was then, by port.
_FIRST_RIG_FLASH_BYTES = {"nrf52840": 4926, "cortex-m4": 2897}
_HOLD_FLASH = ("flash_bytes", "memory_bytes")
_HOLD_THE_STACK = ("ram_bytes", "memory_bytes")


def rig_growth_bytes(figure: str, before: Resources, after: Resources) -> int:
    """How much of the figure's rise is the rig's own code in an image that it built. It may be below 0."""
    if figure not in _HOLD_FLASH or after.rig_flash_bytes is None:
        return 0
    if before.counting == 1 and after.port in _FIRST_RIG_FLASH_BYTES:
        return max(after.rig_flash_bytes - _FIRST_RIG_FLASH_BYTES[after.port], 0)
    is_alike = before.rig_flash_bytes is not None and before.port == after.port
    return after.rig_flash_bytes - (before.rig_flash_bytes or 0) if is_alike else 0


def is_recounted(figure: str, before: Resources, after: Resources, margin: float) -> bool:
    """Whether a change of over `margin` may come from the counting, and not from the firmware."""
    stack_change_bytes = abs((after.stack_bytes or 0) - (before.stack_bytes or 0))
    follows_the_stack = figure in _HOLD_THE_STACK and stack_change_bytes > margin
    return before.counting < after.counting and (figure in after.recounted or follows_the_stack)
