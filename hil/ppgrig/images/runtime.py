"""The C and C++ libraries for algorithms, made from the sources inside the ziglang package.

Only what a link finds missing is built, and once, so that plain single-precision code pays nothing for it.
"""

import re
import tempfile
from pathlib import Path

from ppgrig.files.atomic import write_atomically
from ppgrig.files.shipped import shipped_folder
from ppgrig.images.runtime_sources import sources_of
from ppgrig.images.toolchain import BuildError, Toolchain

CPP_FLAGS = (
    *("-std=gnu++20", "-fno-exceptions", "-fno-rtti"),
    *("-fno-threadsafe-statics", "-fno-c++-static-destructors"),
)
_LIBCPP_SETTINGS = (
    "_GNU_SOURCE",
    "_LIBCPP_ABI_VERSION=1",
    "_LIBCPP_ABI_NAMESPACE=__1",
    "_LIBCPP_HAS_MUSL_LIBC=1",
    "_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_NONE",
    "_LIBCPP_ASSERTION_SEMANTIC_DEFAULT=_LIBCPP_ASSERTION_SEMANTIC_IGNORE",
    "_LIBCPP_PSTL_BACKEND_SERIAL",
    "_LIBCPP_VERBOSE_ABORT(...)=__builtin_trap()",
)
_LIBRARY_FLAGS = ("-O2", "-w", "-ffunction-sections", "-fdata-sections", "-ffp-contract=off")
_ZIG_FLAGS = (
    *("-mcpu=cortex_m4+vfp4d16sp", "-OReleaseFast", "-fstrip", "-fsingle-threaded", "-fno-builtin"),
    *("-ffunction-sections", "-fdata-sections", "-fno-compiler-rt", "-fno-unwind-tables"),
)
# In the order in which they are tried: arithmetic helpers and common maths, then the rest of the C library.
_ZIG_LIBRARIES = {"compiler_rt": ("thumb-freestanding-{}",), "c": ("thumb-linux-musl{}", "-lc")}
# The C library has these, but they would call a kernel.
_NEEDS_SYSTEM = re.compile(
    r"s?brk|m(un)?map|open(at)?|creat|close|p?read|p?write|lseek|unlink|u?sleep|get[pu]id|uname|pthread_.*"
)
_ERROR_START = re.compile(r"^(?=\S*ld\.lld: error: )", re.MULTILINE)
_UNDEFINED = re.compile(r"undefined (?:hidden |protected )?symbol: (.*)")


def library_include_flags(toolchain: Toolchain, is_cpp: bool) -> list[str]:
    folders = [*(["libcxx/include"] if is_cpp else []), "include"]
    folders += ["libc/include/arm-linux-musl", "libc/include/generic-musl"]
    settings = [f"-D{setting}" for setting in _LIBCPP_SETTINGS] if is_cpp else []
    return [*settings, *(f"-isystem{toolchain.library_folder / folder}" for folder in folders)]


def link_with_runtime(toolchain: Toolchain, arguments: list[str], work: Path) -> None:
    """An error names only what no library could supply."""
    added: list[str] = []
    refused: list[str] = []
    while errors := _link_errors(toolchain, _in_link_order(added, arguments), work):
        missing = {match[1]: error for error in errors if (match := _UNDEFINED.search(error))}
        wanted = [symbol for symbol in missing if not _is_never_supplied(symbol)]
        refused += [error for symbol, error in missing.items() if symbol not in wanted]
        if not wanted or not (objects := _supply(toolchain, wanted, added, work)):
            break
        added += objects
    if errors or refused:
        by_first_line = {error.partition("\n")[0]: error for error in [*refused, *errors]}
        raise BuildError("\n\n".join(by_first_line.values()))


def _in_link_order(added: list[str], arguments: list[str]) -> list[str]:
    """The first weak definition wins, and ours must win over the platform's and the C library's."""
    ours = [name for name in added if name.startswith("library-runtime-")]
    return [*ours, *arguments, *(name for name in added if name not in ours)]


def _link_errors(toolchain: Toolchain, arguments: list[str], work: Path) -> list[str]:
    try:
        toolchain.run("ld.lld", "--error-limit=0", *arguments, cwd=work)
    except BuildError as error:
        return [part.strip() for part in _ERROR_START.split(str(error)) if part.strip()] or [
            "The link failed."
        ]
    return []


def _is_never_supplied(symbol: str) -> bool:
    return symbol.startswith("ppg_") or bool(_NEEDS_SYSTEM.fullmatch(symbol))


def _supply(toolchain: Toolchain, missing: list[str], added: list[str], work: Path) -> list[str]:
    """Puts in `work` the next objects that may define the symbols, and returns their names."""
    sources = {source for symbol in missing for source in sources_of(symbol, toolchain.library_folder)}
    objects = {f"library-{source.parent.name}-{source.stem}.o": source for source in sorted(sources)}
    if new := [name for name in objects if name not in added]:
        for name in new:
            toolchain.compile(objects[name], _source_flags(toolchain, objects[name]), work / name)
        return new
    for library in _ZIG_LIBRARIES:
        if (name := f"library-{library}.o") not in added:
            (work / name).write_bytes(_zig_library(toolchain, library).read_bytes())
            return [name]
    return []


def _source_flags(toolchain: Toolchain, source: Path) -> list[str]:
    if not source.is_relative_to(toolchain.library_folder):
        ours = ["-std=c11", "-D_GNU_SOURCE", "-ffreestanding", "-Os", "-Wall", "-Wextra", "-Werror"]
        headers = [f"-I{shipped_folder('firmware') / 'include'}", *library_include_flags(toolchain, False)]
        return [*ours, *headers, "-ffunction-sections", "-fdata-sections"]
    if source.suffix == ".cpp":
        flags = [*CPP_FLAGS, "-std=gnu++23", "-D_LIBCPP_BUILDING_LIBRARY", f"-I{source.parent}"]
        flags += library_include_flags(toolchain, is_cpp=True)
    else:
        musl = toolchain.library_folder / "libc/musl"
        own_headers = [
            f"-I{musl / folder}" for folder in ("arch/arm", "arch/generic", "src/include", "src/internal")
        ]
        flags = [
            "-fno-builtin",
            "-D_XOPEN_SOURCE=700",
            *own_headers,
            *library_include_flags(toolchain, is_cpp=False),
        ]
    return [*_LIBRARY_FLAGS, *flags]


def _zig_library(toolchain: Toolchain, library: str) -> Path:
    target, *options = _ZIG_LIBRARIES[library]
    target = target.format(toolchain.abi.name)
    cached = toolchain.cache_folder / f"library-{library}-{target}.o"
    if not cached.exists():
        with tempfile.TemporaryDirectory(prefix="ppgrig-library-") as folder:
            source = toolchain.library_folder / f"{library}.zig"
            caches = ("--cache-dir", folder, "--global-cache-dir", folder)
            toolchain.run(
                "build-obj", source, "-target", target, *options, *_ZIG_FLAGS, *caches, cwd=Path(folder)
            )
            write_atomically(cached, Path(folder, f"{library}.o").read_bytes())
    return cached
