"""Builds small programs with Debian's GNU toolchain and runs them through stock pyOCD."""

import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from elftools.elf.elffile import ELFFile
from pyocd.core.helpers import ConnectHelper
from pyocd.core.target import Target

from ppgrig.virtual import boards

RAM, SCRATCH, STACK_TOP = 0x2000_0000, 0x2001_0000, 0x2004_0000
CYCCNT, CPACR, CFSR, HFSR, BFAR = 0xE000_1004, 0xE000_ED88, 0xE000_ED28, 0xE000_ED2C, 0xE000_ED38
PROGRAMS = Path(__file__).parent / "programs"
CPU = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
_IMAGE_FLAGS = ["-O1", "-Wall", "-Werror", "-nostartfiles", "--specs=nano.specs", "--specs=nosys.specs"]
_IMAGE_FLAGS += ["-I", PROGRAMS, "-T", PROGRAMS / "chip.ld"]


class Program(NamedTuple):
    address: int
    code: bytes
    symbols: dict[str, int]


def _link(name, source, flags):
    with tempfile.TemporaryDirectory() as folder:
        source_path, elf_path = Path(folder, name), Path(folder, "program.elf")
        source_path.write_text(source)
        subprocess.run(["arm-none-eabi-gcc", *CPU, source_path, *flags, "-o", elf_path], check=True)
        with elf_path.open("rb") as file:
            elf = ELFFile(file)
            text = elf.get_section_by_name(".text")
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            return Program(text["sh_addr"], text.data(), {each.name: each["st_value"] for each in symbols})


@cache
def assemble(source, address=RAM):
    """A semicolon separates statements."""
    header = ".syntax unified; .thumb; .global _start; _start:\n"
    return _link("program.s", header + source + "\n", ["-nostdlib", f"-Wl,-Ttext={address:#x}"])


@cache
def compile_c(source):
    """A whole image for flash. programs/chip.h gives it vectors, register names and report()."""
    return _link("program.c", '#include "chip.h"\n' + source, _IMAGE_FLAGS)


def build_elf(source, *flags, name="watch"):
    """The same as a file in the working folder, for the command line."""
    Path(f"{name}.c").write_text('#include "chip.h"\n' + source)
    subprocess.run(
        ["arm-none-eabi-gcc", *CPU, f"{name}.c", *_IMAGE_FLAGS, *flags, "-o", f"{name}.elf"], check=True
    )
    return Path(f"{name}.elf")


def open_session(name, target="nrf52840", **options):
    return ConnectHelper.session_with_chosen_probe(
        unique_id=f"ppgrig:{name}",
        target_override=target,
        blocking=False,
        options={"no_config": True, "hide_programming_progress": True, **options},
    )


class Bench:
    def __init__(self, name, session):
        self.url = f"ppgrig://{name}"
        self.board, self.session, self.target = boards.board(name), session, session.target
        self.clock = self.board.clock

    def load(self, program, **registers):
        """Put code in RAM and get ready to run it."""
        self.target.write_memory_block8(program.address, program.code)
        self.target.write32(CPACR, 0xF << 20)
        defaults = {"xpsr": 1 << 24, "sp": STACK_TOP, "pc": program.address}
        self.target.write_core_registers_raw(*zip(*(defaults | registers).items(), strict=True))

    def run_to_halt(self, seconds=0.1):
        """The cycles that it took."""
        start = self.target.read32(CYCCNT)
        self.target.resume()
        self.clock.sleep(seconds)
        assert self.target.get_state() is Target.State.HALTED
        return (self.target.read32(CYCCNT) - start) % 2**32

    def boot(self, source):
        """Put a C program in flash and stop at its first instruction."""
        self.program = compile_c(source)
        with self.board.lock:
            self.board.chip.memory.flash[: len(self.program.code)] = self.program.code
        self.target.reset_and_halt()

    def reports(self):
        """The words that the program has passed to report()."""
        count = self.target.read32(self.program.symbols["report_count"])
        return self.target.read_memory_block32(self.program.symbols["reports"], count)

    def run_c(self, source, seconds=0.1):
        self.boot(source)
        self.run_to_halt(seconds)
        return self.reports()


@contextmanager
def open_bench(name):
    boards.board(name).clock.sleep(0)
    try:
        with open_session(name) as session:
            session.target.reset_and_halt()
            yield Bench(name, session)
    finally:
        boards.discard(name)
