import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

needs_arm_gcc = pytest.mark.needs("arm-none-eabi-gcc", "make")


def make_example(name, folder, *settings):
    """Builds one of the GCC examples by its own Makefile, with settings such as "I2C=twi"."""
    subprocess.run(["make", "--silent", "-C", EXAMPLES / name, f"BUILD={folder}", *settings], check=True)
    return folder / "watch.elf"
