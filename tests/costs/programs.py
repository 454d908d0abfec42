"""Building this folder's programs with GCC, on the examples' start-up code and drivers."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe
from tests.command import ppgrig, write_toml
from tests.dummy import blank
from tests.platform.examples import EXAMPLES

HERE = Path(__file__).parent
FIRMWARE = EXAMPLES.parent / "firmware"
SCRIPT = EXAMPLES / "nrf52840/nrf52840.ld"
_LINK = [FIRMWARE / f"link/ppg_{name}.c" for name in ("link", "messages", "frame", "meter", "fault")]
_INCLUDES = [
    EXAMPLES,
    EXAMPLES / "nrf52840",
    EXAMPLES / "text-output",
    FIRMWARE / "include",
    FIRMWARE / "link",
]
_FLAGS = (
    "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O2 -g -ffunction-sections -fdata-sections"
)
_SIDE_FILE = '[text]\nfunctions = ["ppg_algorithm_sample"]\n'

_folder = tempfile.TemporaryDirectory(prefix="ppgrig-costs-")


def gcc(*arguments):
    output = Path(tempfile.mkdtemp(dir=_folder.name), "watch.elf")
    includes = [f"-I{folder}" for folder in _INCLUDES]
    subprocess.run(["arm-none-eabi-gcc", *_FLAGS.split(), *includes, *arguments, "-o", output], check=True)
    return output


@cache
def _compiled(source, *options):
    return gcc("-c", source, *options)


def _linked_with(*arguments, macros, script=SCRIPT):
    defines = [f"-D{name.upper()}={value}" for name, value in macros.items()]
    start_up = _compiled(EXAMPLES / "nrf52840/startup.c")
    options = ["--specs=nano.specs", "-nostartfiles", "-Wl,--gc-sections", "-T", script]
    return gcc(*arguments, start_up, *defines, *options)


def _board():
    """Without its heap and its SysTick handler, so that a program may have its own."""
    return _compiled(EXAMPLES / "text-output/board.c", "-D_sbrk=unused_sbrk", "-DSysTick_Handler=unused_tick")


@cache
def linked(**macros):
    """spender.c in a project that has the link library."""
    objects = map(_compiled, [EXAMPLES / "link-library/main.c", *_LINK])
    return _linked_with(HERE / "spender.c", *objects, macros=macros)


@cache
def printing(*options, script=SCRIPT, **macros):
    """spender.c in firmware that prints text."""
    sources = (HERE / "spender.c", HERE / "printer.c", _board())
    elf = _linked_with(*sources, *options, macros=macros, script=script)
    elf.with_suffix(".toml").write_text(_SIDE_FILE)
    return elf


@cache
def built(**macros):
    """spender.c as `ppgrig firmware build` makes it."""
    output = Path(tempfile.mkdtemp(dir=_folder.name), "watch.elf")
    build_image(own_recipe([HERE / "spender.c"], **macros), output, "nrf52840")
    return output


@cache
def under_a_kernel(kernel, *options, is_linked=False, **macros):
    macros |= {"zephyr": 1} if kernel == "Zephyr" else {}
    if is_linked:
        objects = [_compiled(source, "-DPPG_METER_MASKS_INTERRUPTS=0") for source in _LINK]
        return _linked_with(HERE / "kernel.c", *objects, *options, macros=macros | {"linked": 1})
    elf = _linked_with(HERE / "kernel.c", _board(), *options, macros=macros)
    elf.with_suffix(".toml").write_text(_SIDE_FILE)
    return elf


@cache
def logging_app(**macros):
    """Where a Zephyr build leaves its image, with the side file of docs/own-firmware.md."""
    sources = (HERE / "logging_app.c", EXAMPLES / "text-output/heart_rate.c", FIRMWARE / "link/ppg_rtt.c")
    elf = under_a_kernel(
        "Zephyr", *sources, "--specs=nosys.specs", "-Wl,--defsym=end=_ebss", logging=1, **macros
    )
    folder = elf.parent / "build/zephyr"
    folder.mkdir(parents=True)
    (folder / "zephyr.toml").write_text('[text]\nfunctions = ["heart_rate_add", "heart_rate_bpm"]\n')
    return Path(shutil.copy(elf, folder / "zephyr.elf"))


def run_on_budget(image, *options, status=0, duration_s=4):
    budget = write_toml("small", "ram_bytes = 8_000\ncycles_per_s = 100_000")
    return ppgrig("run", blank(duration_s), "--firmware", image, "--budget", budget, *options, status=status)


def resources_of(image, *options, status=0, duration_s=4):
    return ppgrig("run", blank(duration_s), "--firmware", image, *options, status=status).run["resources"]
