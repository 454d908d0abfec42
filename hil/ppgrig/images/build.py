"""Building an image: an algorithm, the link library, the main loop and a port."""

import hashlib
import os
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from elftools.elf.elffile import ELFFile

from ppgrig.errors import InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.files.shipped import shipped_folder
from ppgrig.images.debug_ranges import with_absolute_ranges
from ppgrig.images.elf import Elf, parse_elf
from ppgrig.images.image import IDENTITY, Image, describe_elf
from ppgrig.images.port import DEFAULT_PORT, Port, find_port
from ppgrig.images.prebuilt import Prebuilt, common_abi, data_sections, read_prebuilt
from ppgrig.images.recipe import CPP_SUFFIXES, Recipe
from ppgrig.images.runtime import CPP_FLAGS, library_include_flags, link_with_runtime
from ppgrig.images.toolchain import BuildError, Toolchain

_COMMON_FLAGS = (
    *("-g", "-gdwarf-4", "-fdebug-compilation-dir=.", "-fdebug-ranges-base-address"),
    *("-ffunction-sections", "-fdata-sections"),
    *("-ffp-contract=off", "-fno-math-errno", "-fomit-frame-pointer", "-fno-unwind-tables", "-Wall"),
)
_SHIPPED_FLAGS = ("-std=c11", "-ffreestanding", "-Wextra", "-Werror")
# The platform counts against flash budgets, but not against cycle budgets.
_PLATFORM_FLAGS = (*_SHIPPED_FLAGS, "-Oz", "-mno-outline")
_BUSY_SOURCES = ("app/memory.c", "link/ppg_frame.c", "link/ppg_meter.c")
_OPTIMISATION = {"speed": "-O2", "size": "-Os"}
_ALGORITHM_SYMBOLS = (
    "ppg_algorithm",
    "ppg_algorithm_start",
    "ppg_algorithm_sample",
    "ppg_algorithm_estimate",
)

Compilation = tuple[Path, list[str]]


@dataclass(frozen=True)
class Build:
    image: Image
    elf: Elf
    compiler: str
    warnings: str


def build_image(recipe: Recipe, output: Path, port: str = DEFAULT_PORT) -> Build:
    """Writes the ELF to `output`. The same sources give the same bytes, in any folder."""
    if recipe.is_whole_program and port != DEFAULT_PORT:
        raise InputError(f"{recipe.name} runs only on an nRF52840. Leave out --port.")
    prebuilt = [read_prebuilt(path) for path in dict.fromkeys(recipe.prebuilt)]
    toolchain, target = Toolchain(common_abi(prebuilt)), find_port(port)
    with tempfile.TemporaryDirectory(prefix="ppgrig-build-") as folder:
        work = Path(folder)
        platform = [] if recipe.is_whole_program else _platform_jobs(target)
        jobs = [*platform, *_algorithm_jobs(recipe, toolchain)]
        try:
            objects, warnings = _compile_all(toolchain, jobs, work)
            _list_other_data([] if recipe.is_shipped else objects, prebuilt, work)
            linked = _link(toolchain, target, [*objects, *_copy_in(prebuilt, work)], work)
        except BuildError as error:
            raise BuildError(f"{recipe.name} does not build.\n{error}{_advice(str(error))}") from None
    elf = _stamp_identity(parse_elf(with_absolute_ranges(linked), output), recipe.name)
    image = replace(
        describe_elf(elf),
        name=recipe.name,
        summary=recipe.summary,
        budget=recipe.budget,
        model=recipe.model,
        options=recipe.options,
    )
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(output, elf.data)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}. Choose another with --out.") from error
    return Build(image, elf, toolchain.name, warnings)


def _firmware_folder() -> Path:
    return shipped_folder("firmware").resolve()


def _flags(source: Path, macros: dict[str, int], *include_folders: str) -> list[str]:
    firmware = _firmware_folder()
    # Debug information names our files from "firmware/", and others from their own folder.
    own_folder = [] if source.is_relative_to(firmware) else [f"-ffile-prefix-map={source.parent}=."]
    return [
        *_COMMON_FLAGS,
        *own_folder,
        f"-ffile-prefix-map={firmware}=firmware",
        *(f"-I{firmware / folder}" for folder in ("include", *include_folders)),
        *(f"-D{name.upper()}={int(value)}" for name, value in macros.items()),
    ]


def _platform_jobs(port: Port) -> list[Compilation]:
    firmware = _firmware_folder()
    folders = ("app", "link", "sensors") if port.settings.sensors else ("app", "link")
    sources = [source for folder in folders for source in sorted((firmware / folder).glob("*.c"))]
    sources += [source.resolve() for source in port.sources]
    speed = {firmware / name: ["-Os"] for name in _BUSY_SOURCES}
    return [(s, [*_PLATFORM_FLAGS, *speed.get(s, []), *_flags(s, port.macros, "link")]) for s in sources]


def _algorithm_jobs(recipe: Recipe, toolchain: Toolchain) -> list[Compilation]:
    generated = _generate_weights(recipe.weights, toolchain) if recipe.weights else []
    jobs = []
    for source in dict.fromkeys(source.resolve() for source in recipe.sources):
        is_cpp = source.suffix in CPP_SUFFIXES
        language = _SHIPPED_FLAGS if recipe.is_shipped else CPP_FLAGS if is_cpp else ("-std=gnu17",)
        headers = [*library_include_flags(toolchain, is_cpp), *generated, *recipe.flags]
        flags = [_OPTIMISATION[recipe.optimise], *language, *headers, *_flags(source, recipe.options, "dsp")]
        jobs.append((source, flags))
    return jobs


def _generate_weights(weights: Path, toolchain: Toolchain) -> list[str]:
    """Writes weights.h, and returns the flags that find it."""
    from ppgrig.models.tdhr_lstm.weights import c_header

    header = c_header(weights)
    folder = toolchain.cache_folder / f"weights-{hashlib.sha256(header.encode()).hexdigest()[:32]}"
    folder.mkdir(exist_ok=True)
    write_atomically(folder / "weights.h", header)
    return [f"-I{folder}", f"-ffile-prefix-map={folder}=generated"]


def _compile_all(toolchain: Toolchain, jobs: list[Compilation], work: Path) -> tuple[list[str], str]:
    def compile_one(job: Compilation, name: str) -> str:
        source, flags = job
        return toolchain.compile(
            source, [*flags, f"-ffile-prefix-map={toolchain.library_folder}=zig"], work / name
        )

    names = [f"{index}-{source.stem}.o" for index, (source, _) in enumerate(jobs)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        warnings = list(pool.map(compile_one, jobs, names))
    return names, "\n".join(filter(None, warnings))


def _copy_in(prebuilt: list[Prebuilt], work: Path) -> list[str]:
    names = [f"prebuilt-{index}-{each.path.name}" for index, each in enumerate(prebuilt)]
    for name, each in zip(names, prebuilt, strict=True):
        (work / name).write_bytes(each.data)
    return names


def _list_other_data(objects: list[str], prebuilt: list[Prebuilt], work: Path) -> None:
    """Left to itself, the linker would put these sections in RAM that the start-up code never fills."""
    names = {name for each in prebuilt for name in each.data_sections}
    for each in objects:
        with (work / each).open("rb") as stream:
            names |= data_sections(ELFFile(stream))
    (work / "other_data.ld").write_text("".join(f'*("{name}")\n' for name in sorted(names)), "utf-8")


def _link(toolchain: Toolchain, port: Port, objects: list[str], work: Path) -> bytes:
    (work / "image.ld").write_text(port.linker_script(), "utf-8")
    options = ["-T", "image.ld", "--gc-sections", "--nmagic", "--target2=rel", "-o", "image.elf"]
    link_with_runtime(toolchain, [*options, *_place_dropped_code(port), *objects], work)
    return (work / "image.elf").read_bytes()


def _place_dropped_code(port: Port) -> list[str]:
    """The linker describes what it dropped as lying at 0. If code lies there too, gdb mixes them up.

    Spare flash is a better place than none, since gdb must be able to set a breakpoint on such a copy.
    """
    flash = port.settings.flash
    if flash.origin:
        return []
    spare = flash.bytes // 16 * 15
    return [
        f"-zdead-reloc-in-nonalloc=.debug_{name}={spare:#x}" for name in ("info", "line", "frame", "ranges")
    ]


def _advice(output: str) -> str:
    if any(f"undefined symbol: {name}\n" in output for name in _ALGORITHM_SYMBOLS):
        return f"\nAn algorithm includes ppg_algorithm.h and defines {', '.join(_ALGORITHM_SYMBOLS)}."
    if "' file not found" in output:
        return "\nName the folder that holds it with -I."
    if re.search(r"undefined symbol: std::(?!__1::)", output):
        return "\nAn object needs GCC's C++ library, and images have Clang's. Give its sources in its place."
    if "iostream" in output or "basic_ostream" in output:
        return "\nImages have no C++ streams. Use snprintf or printf."
    if "undefined symbol" in output:
        return (
            "\nGive every source, .o and .a file in one command. Images have no files, clock or exceptions."
        )
    if "will not fit in region" in output:
        return "\nThe image is too large for the chip. Make it smaller, or choose another with --port."
    return ""


def _stamp_identity(elf: Elf, name: str) -> Elf:
    """Fills in ppg_identity with the name and a hash of all else that gets programmed."""
    symbol = elf.symbol("ppg_identity")
    offset = elf.file_offset(symbol) if symbol else None
    assert offset is not None, "firmware/app/startup.c defines it"
    build_hash = hashlib.sha256(b"".join(segment.data for segment in elf.segments)).digest()
    identity = IDENTITY.pack(name.encode(errors="replace"), build_hash)
    return replace(elf, data=elf.data[:offset] + identity + elf.data[offset + IDENTITY.size :])
