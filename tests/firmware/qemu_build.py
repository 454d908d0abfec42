"""Runs an image's algorithm on QEMU's Cortex-M4F, built by GCC: a check by tools that we did not write."""

import subprocess
import tempfile
from pathlib import Path

from ppgrig.samples import Reading, Samples
from tests.firmware import host_build

_CORE = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
_QEMU = (
    *("qemu-system-arm", "-machine", "mps2-an386", "-nodefaults", "-display", "none"),
    *("-semihosting-config", "enable=on,target=native"),
)


def build_for_qemu(image_name: str) -> Path:
    """Cached, so call it once before timing `run_on_qemu`."""
    harness = host_build.HARNESS
    port = ("-nostartfiles", "-T", str(harness / "qemu.ld"), str(harness / "qemu_main.c"))
    return host_build.compile_once(
        ["arm-none-eabi-gcc", *_CORE, *port, *host_build.algorithm_arguments(image_name)]
    )


def run_on_qemu(image_name: str, samples: Samples, timeout_s: float = 300) -> list[Reading]:
    command = [*_QEMU, "-kernel", str(build_for_qemu(image_name))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "samples.bin").write_bytes(
            host_build.pack_setup(samples) + host_build.pack_samples(samples)
        )
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=timeout_s, check=False
        )
        if done.returncode:
            raise RuntimeError(f"{image_name} faulted on QEMU, or QEMU did not start:\n{done.stderr}")
        packed = Path(folder, "readings.bin").read_bytes()
    return host_build.unpack_readings(packed, host_build.algorithm_info(image_name))
