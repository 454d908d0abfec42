"""What to build: shipped algorithms, from firmware/algorithms/*/images.toml, and users' own sources."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ppgrig.errors import InputError
from ppgrig.files.names import suggest
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import Document, Table, load_toml

CPP_SUFFIXES = (".cpp", ".cc", ".cxx")
SOURCE_SUFFIXES = (".c", ".S", *CPP_SUFFIXES)
PREBUILT_SUFFIXES = (".o", ".obj", ".a", ".lib")
INPUT_SUFFIXES = (*SOURCE_SUFFIXES, *PREBUILT_SUFFIXES)
STAND_IN = "stand-in"
_IMAGE_WITH_WEIGHTS = "tdhr-lstm"

Goal = Literal["speed", "size"]


@dataclass(frozen=True)
class Recipe:
    name: str
    sources: tuple[Path, ...]
    options: dict[str, int] = field(default_factory=dict, hash=False)  # each is a macro, in upper case
    summary: str = ""
    budget: str | None = None
    model: str | None = None
    weights: Path | None = None
    optimise: Goal = "speed"
    flags: tuple[str, ...] = ()  # the user's -I and -D
    prebuilt: tuple[Path, ...] = ()  # objects and archives
    is_shipped: bool = False  # freestanding C11, with warnings as errors
    is_whole_program: bool = False  # no algorithm: it brings its own start-up and main loop


class _ImageTable(Table):
    summary: str
    sources: list[str]
    budget: str | None = None
    model: str | None = None
    options: dict[Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")], bool | int] = Field(default_factory=dict)
    weights: str | None = None
    optimise: Goal = "speed"


class _ImagesFile(Document):
    images: dict[Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9-]*$")], _ImageTable]


def shipped_recipes() -> list[Recipe]:
    return [*(recipe for path in _images_files() for recipe in _load_recipes(path)), _stand_in()]


def find_recipe(name: str) -> Recipe:
    """A broken images.toml is reported only if no other has the name."""
    recipes = {STAND_IN: _stand_in()}
    problems = []
    for path in _images_files():
        try:
            recipes |= {recipe.name: recipe for recipe in _load_recipes(path)}
        except InputError as problem:
            problems.append(str(problem))
    if name not in recipes:
        unknown = f"'{name}' is neither a shipped image nor a C or C++ file. {suggest(name, recipes)}"
        raise InputError(" ".join([unknown, *problems]))
    return recipes[name]


def own_recipe(sources: Sequence[Path], **options: int) -> Recipe:
    """One image from all the sources, objects and archives, named after the first."""
    for source in sources:
        if not source.is_file():
            raise InputError(f"{source} is not a file. Check the path.")
    prebuilt = tuple(path for path in sources if path.suffix in PREBUILT_SUFFIXES)
    compiled = tuple(path for path in sources if path not in prebuilt)
    return Recipe(sources[0].stem, compiled, options, prebuilt=prebuilt)


def with_flags(recipe: Recipe, include_folders: Sequence[Path], macros: Sequence[str]) -> Recipe:
    flags = []
    for folder in include_folders:
        if not folder.is_dir():
            raise InputError(f"-I {folder} is not a folder. Check the path.")
        flags += [f"-I{folder.resolve()}", f"-ffile-prefix-map={folder.resolve()}=."]
    for macro in macros:
        if not macro.partition("=")[0].isidentifier():
            raise InputError(f"-D {macro} does not name a macro. Write NAME or NAME=VALUE.")
        flags.append(f"-D{macro}")
    return replace(recipe, flags=tuple(flags))


def with_weights(weights: Path, image_name: str = _IMAGE_WITH_WEIGHTS) -> Recipe:
    """A shipped algorithm with other weights. It has no model, which would hold the shipped ones."""
    recipe = find_recipe(image_name)
    if recipe.weights is None:
        raise InputError(f"{image_name} has no weights. Leave out --weights, or build {_IMAGE_WITH_WEIGHTS}.")
    return replace(recipe, name=weights.stem, weights=weights, model=None)


def _stand_in() -> Recipe:
    firmware = shipped_folder("firmware").resolve()
    borrowed = (
        "app/memory.c",
        "link/ppg_fault.c",
        "link/ppg_frame.c",
        "link/ppg_rtt.c",
        "ports/nrf52840/uarte.c",
    )
    return Recipe(
        STAND_IN,
        (*sorted(firmware.glob("stand_in/*.c")), *(firmware / name for name in borrowed)),
        {"ppg_frame_max_body_bytes": 1024, "ppg_rtt_ring_bytes": 4096},
        "Answers on I2C as both sensors, for firmware on another board",
        flags=tuple(f"-I{firmware / folder}" for folder in ("app", "link", "ports/nrf52840")),
        is_shipped=True,
        is_whole_program=True,
    )


def _images_files() -> list[Path]:
    return sorted(shipped_folder("firmware").glob("algorithms/*/images.toml"))


def _load_recipes(path: Path) -> list[Recipe]:
    return [
        Recipe(
            name,
            tuple(path.parent / source for source in table.sources),
            table.options,
            table.summary,
            table.budget,
            table.model,
            path.parent / table.weights if table.weights else None,
            table.optimise,
            is_shipped=True,
        )
        for name, table in load_toml(path, _ImagesFile).images.items()
    ]
