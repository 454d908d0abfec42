"""Virtual boards that run BLE stacks which we did not write, and the air around them."""

import asyncio
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from elftools.elf.elffile import ELFFile
from intelhex import IntelHex

from ppgrig.bench.virtual.air import open_air
from ppgrig.bench.virtual_table import BleHabits
from ppgrig.ble.monitor import HeartRateMonitor
from ppgrig.files.shipped import shipped_folder
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.tables import NRF52832
from tests.stock import program_flash, stock_image

APP_NAME = "Test Watch"
_HERE = Path(__file__).parent
# The stock image that holds it, the version of its interface, and where an application starts.
_SOFTDEVICES = {"s132": ("s132", 5, 0x23000), "s113": ("micropython", 7, 0x1C000)}


class App(NamedTuple):
    image: IntelHex
    symbols: dict[str, int]

    def write(self, path="watch.hex"):
        self.image.write_hex_file(str(path))
        return Path(path)


@cache
def heart_rate_app(softdevice="s113", **options):
    """heart_rate_app.c, merged with that SoftDevice."""
    stock, api, start = _SOFTDEVICES[softdevice]
    flags = ["-mcpu=cortex-m4", "-mthumb", "-Os", "-Wall", "-Wextra", "-Werror", "-nostartfiles"]
    flags += ["-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
    flags += [f"-D{name}={int(value)}" for name, value in {"API": api, **options}.items()]
    flags += ["--specs=nano.specs", f"-Wl,--defsym=app_start={start}", "-T", _HERE / "heart_rate_app.ld"]
    image = _flash_below(stock, start)[:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "app.elf")
        subprocess.run(["arm-none-eabi-gcc", *flags, _HERE / "heart_rate_app.c", "-o", path], check=True)
        with path.open("rb") as file:
            elf = ELFFile(file)
            image.puts(start, elf.get_section_by_name(".text").data())
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            return App(image, {each.name: each["st_value"] for each in symbols})


@cache
def _flash_below(stock, end):
    return IntelHex(str(stock_image(stock)))[:end]


@contextmanager
def on_the_air(image, chip=NRF52832):
    """A board that has just been switched on, and its air. `image` is a stock one's name, or an App."""
    board = VirtualBoard(chip)
    with tempfile.TemporaryDirectory() as folder:
        program_flash(
            board, image.write(Path(folder, "app.hex")) if isinstance(image, App) else stock_image(image)
        )
    with open_air(board, BleHabits(), relays=False, has_strap=False) as air:
        yield board, air


def write_fixture(path, device, like="virtual"):
    """A shipped fixture, with another device in [ble]."""
    path.write_text((shipped_folder("fixtures") / f"{like}.toml").read_text().replace("ppgrig watch", device))
    return path


@contextmanager
def listening(air, name):
    with HeartRateMonitor(air.radio, name, 10) as monitor:
        monitor.require_link()
        yield monitor


def record(air):
    """A list that grows by every packet on the air."""
    packets = []
    air.medium.observers.append(packets.append)
    return packets


class Wire:
    """Joins the board's UART to code on the board's loop."""

    def __init__(self, board, take):
        loop = asyncio.get_running_loop()
        board.line.send_to_host = lambda data, baud: loop.call_soon(take, bytes(data))
        self.on_packet = board.chip.uart.receive_from_host
