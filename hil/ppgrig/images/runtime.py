"""The C and C++ libraries for algorithms, made from the sources inside the ziglang package.

Only what a link finds missing is built, and once, so that plain single-precision code pays nothing for it.
"""

import re
import tempfile
from pathlib import Path

from ppgrig.files.atomic import write_atomically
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
_ZIG_LIBRARIES = {
    "compiler_rt": ("-target", "thumb-freestanding-eabihf"),
    "c": ("-target", "thumb-linux-musleabihf", "-lc"),
}
_MUSL_FILES = {"__pow_log_data": "pow_data", "__powf_log2_data": "powf_data"}
# The C library has these, but they would call a kernel.
_NEEDS_SYSTEM = re.compile(r"(m|c|re|aligned_)alloc|free|str(n?)dup|operator new.*|.*printf|puts|putchar")


def library_include_flags(toolchain: Toolchain, is_cpp: bool) -> list[str]:
    folders = [*(["libcxx/include"] if is_cpp else []), "include"]
    folders += ["libc/include/arm-linux-musl", "libc/include/generic-musl"]
    settings = [f"-D{setting}" for setting in _LIBCPP_SETTINGS] if is_cpp else []
    return [*settings, *(f"-isystem{toolchain.library_folder / folder}" for folder in folders)]


def link_with_runtime(toolchain: Toolchain, arguments: list[str], work: Path) -> None:
    added: list[str] = []
    while True:
        try:
            toolchain.run("ld.lld", "--error-limit=0", *arguments, *added, cwd=work)
            return
        except BuildError as error:
            missing = re.findall(r"undefined (?:hidden )?symbol: (.*)", str(error))
            can_be_supplied = missing and not any(map(_is_never_supplied, missing))
            objects = _supply(toolchain, missing, added, work) if can_be_supplied else []
            if not objects:
                raise
            added += objects


def _is_never_supplied(symbol: str) -> bool:
    return symbol.startswith("ppg_") or bool(_NEEDS_SYSTEM.fullmatch(symbol))


def _supply(toolchain: Toolchain, missing: list[str], added: list[str], work: Path) -> list[str]:
    """Puts in `work` the next objects that may define the symbols, and returns their names."""
    sources = {source for symbol in missing if (source := _library_source(toolchain, symbol))}
    objects = {f"library-{source.stem}.o": source for source in sorted(sources)}
    if new := [name for name in objects if name not in added]:
        for name in new:
            toolchain.compile(objects[name], _source_flags(toolchain, objects[name]), work / name)
        return new
    for library in _ZIG_LIBRARIES:
        if (name := f"library-{library}.o") not in added:
            (work / name).write_bytes(_zig_library(toolchain, library).read_bytes())
            return [name]
    return []


def _library_source(toolchain: Toolchain, symbol: str) -> Path | None:
    if "::__sort<" in symbol:
        return toolchain.library_folder / "libcxx/src/algorithm.cpp"
    if not symbol.isidentifier():
        return None
    stems = (_MUSL_FILES.get(symbol, symbol), symbol.lstrip("_"))
    paths = (toolchain.library_folder / f"libc/musl/src/math/{stem}.c" for stem in stems)
    return next((path for path in paths if path.is_file()), None)


def _source_flags(toolchain: Toolchain, source: Path) -> list[str]:
    if source.suffix == ".cpp":
        flags = [*CPP_FLAGS, "-D_LIBCPP_BUILDING_LIBRARY", *library_include_flags(toolchain, is_cpp=True)]
    else:
        musl = toolchain.library_folder / "libc/musl"
        own_headers = [
            f"-I{musl / folder}" for folder in ("arch/arm", "arch/generic", "src/include", "src/internal")
        ]
        flags = ["-ffreestanding", *own_headers, *library_include_flags(toolchain, is_cpp=False)]
    return [*_LIBRARY_FLAGS, *flags]


def _zig_library(toolchain: Toolchain, library: str) -> Path:
    cached = toolchain.cache_folder / f"library-{library}.o"
    if not cached.exists():
        with tempfile.TemporaryDirectory(prefix="ppgrig-library-") as folder:
            source = toolchain.library_folder / f"{library}.zig"
            caches = ("--cache-dir", folder, "--global-cache-dir", folder)
            toolchain.run(
                "build-obj", source, *_ZIG_LIBRARIES[library], *_ZIG_FLAGS, *caches, cwd=Path(folder)
            )
            write_atomically(cached, Path(folder, f"{library}.o").read_bytes())
    return cached
