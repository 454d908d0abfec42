"""Clang and LLD from the ziglang package, with a cache of the objects that they make."""

import hashlib
import importlib.metadata
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppgrig.errors import BenchFault, InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.files.cache import cache_folder

_TIMEOUT_S = 600


class BuildError(InputError):
    """The compiler or the linker refused the sources. The message is theirs."""


@dataclass(frozen=True)
class Abi:
    """What all the code in one image must agree on. Either convention computes with the FPU."""

    is_hard_float: bool = True
    has_short_enums: bool = False

    @property
    def name(self) -> str:
        return "eabihf" if self.is_hard_float else "eabi"

    @property
    def flags(self) -> list[str]:
        return [
            *(f"--target=thumbv7em-none-{self.name}", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16"),
            "-mfloat-abi=hard" if self.is_hard_float else "-mfloat-abi=softfp",
            *(["-fshort-enums"] if self.has_short_enums else []),
        ]


class Toolchain:
    def __init__(self, abi: Abi | None = None) -> None:
        self.abi = abi or Abi()
        package = importlib.util.find_spec("ziglang")
        if package is None or package.origin is None:
            raise InputError("Building firmware needs the ziglang package. Run: pip install 'ppgrig[build]'")
        folder = Path(package.origin).parent
        self._zig = folder / ("zig.exe" if sys.platform == "win32" else "zig")
        self.library_folder = folder / "lib"
        self.name = f"ziglang {importlib.metadata.version('ziglang')}"
        self.cache_folder = _cache_folder() / self.name.replace(" ", "-")
        self.cache_folder.mkdir(parents=True, exist_ok=True)

    def run(self, *arguments: str | Path, cwd: Path | None = None) -> str:
        """Returns the warnings."""
        # These would add folders to the search path, and so change the image.
        ignored = ("CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH")
        environment = {name: value for name, value in os.environ.items() if name not in ignored}
        try:
            done = subprocess.run(
                [self._zig, *arguments], cwd=cwd, env=environment, capture_output=True, timeout=_TIMEOUT_S
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise BenchFault(f"The compiler did not run: {error}. Reinstall the ziglang package.") from error
        output = (done.stdout + done.stderr).decode(errors="replace").strip()
        if done.returncode:
            raise BuildError(output)
        return output

    def compile(self, source: Path, flags: Sequence[str], output: Path) -> str:
        """Returns the warnings. An object that had any is not cached, so that they show every time."""
        command = ["clang", *self.abi.flags, "-nostdinc", *flags, "-c", str(source)]
        command += ["-idirafter", str(self.library_folder / "include")]
        inputs_list = self.cache_folder / f"{_digest(repr(command).encode())}.inputs"
        if (cached := self._cached_object(inputs_list)) and cached.exists():
            output.write_bytes(cached.read_bytes())
            return ""
        rule = output.with_suffix(".d")
        rule.write_bytes(b"")
        began_ns = rule.stat().st_mtime_ns
        warnings = self.run(*command, "-MD", "-MF", rule, "-MT", "object", "-o", output)
        inputs = _prerequisites(rule.read_bytes())
        # A file that was saved during the compile may not be the one that the compiler read.
        if not warnings and all(Path(os.fsdecode(name)).stat().st_mtime_ns <= began_ns for name in inputs):
            write_atomically(inputs_list, b"\n".join(inputs))
            if cached := self._cached_object(inputs_list):
                write_atomically(cached, output.read_bytes())
        return warnings

    def _cached_object(self, inputs_list: Path) -> Path | None:
        """Named by the command and by the contents of every file that it last read."""
        try:
            names = inputs_list.read_bytes().splitlines()
            contents = [_digest(Path(os.fsdecode(name)).read_bytes()) for name in names]
        except OSError:
            return None
        return self.cache_folder / f"{_digest(repr([inputs_list.name, contents]).encode())}.o"


def _cache_folder() -> Path:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="ppgrig-cache-"))
    return folder


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _prerequisites(make_rule: bytes) -> list[bytes]:
    names = re.findall(rb"(?:\\ |\S)+", re.sub(rb"\\\r?\n", b" ", make_rule))[1:]
    return [re.sub(rb"\\([ #])", rb"\1", name).replace(b"$$", b"$") for name in names]
