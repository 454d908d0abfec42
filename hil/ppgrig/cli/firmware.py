"""ppgrig firmware build"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ppgrig.errors import FirmwareFailure, InputError

if TYPE_CHECKING:
    from ppgrig.images.build import Build
    from ppgrig.images.recipe import Recipe

app = typer.Typer(no_args_is_help=True)


@app.callback()
def firmware() -> None:
    """Build firmware images."""


@app.command()
def build(
    what: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME|SOURCE]...",
            help="Shipped images (all by default), or the C, C++, .o and .a files of one algorithm.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The chip: a shipped port, or a memory map in TOML.")
    ] = "nrf52840",
    include: Annotated[
        list[Path] | None, typer.Option("--include", "-I", metavar="DIR", help="A folder of your headers.")
    ] = None,
    define: Annotated[
        list[str] | None,
        typer.Option("--define", "-D", metavar="NAME[=VALUE]", help="A macro for your sources."),
    ] = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Build tdhr-lstm with weights from ppgrig train.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|ELF",
            help="Where to write. Default: this folder, or firmware_bin/ for a checkout's own images.",
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Write nothing, and fail if a shipped image differs from its source."),
    ] = False,
) -> None:
    """Build images for the Cortex-M4. Needs the "build" extra."""
    from ppgrig.files.shipped import shipped_folder
    from ppgrig.images.build import build_image
    from ppgrig.images.port import DEFAULT_PORT
    from ppgrig.images.recipe import with_flags
    from ppgrig.images.shipping import ship

    recipes = _choose_recipes(what or [], weights)
    if not what and port != DEFAULT_PORT:
        recipes = [recipe for recipe in recipes if not recipe.is_whole_program]
    if include or define:
        if recipes[0].is_shipped:
            raise InputError("-I and -D are for your own sources. Leave them out for a shipped image.")
        recipes = [with_flags(recipes[0], include or [], define or [])]
    are_as_shipped = port == DEFAULT_PORT and weights is None and recipes[0].is_shipped
    shipped = shipped_folder("firmware_bin")
    if check:
        if not are_as_shipped:
            raise InputError("--check is for shipped images. Leave out sources, --port and --weights.")
        _check(recipes, out or shipped, is_every_image=not what)
        return
    is_checkout = (shipped.parent / "pyproject.toml").exists()
    if are_as_shipped and (out.suffix.lower() != ".elf" if out else is_checkout):
        for recipe in recipes:
            _report(ship(recipe, out or shipped))
        return
    for recipe, path in zip(recipes, _output_paths(recipes, out or Path(), port), strict=True):
        if path.resolve().parent == shipped:
            raise InputError(f"{shipped} is for shipped images only. Choose another folder with --out.")
        _report(build_image(recipe, path, port))


def _choose_recipes(arguments: list[str], weights: Path | None) -> list["Recipe"]:
    from ppgrig.images import recipe

    sources = [Path(argument) for argument in arguments if Path(argument).suffix in recipe.INPUT_SUFFIXES]
    if weights:
        if sources or len(arguments) > 1:
            raise InputError("--weights builds one shipped algorithm. Give one name at most, and no sources.")
        return [recipe.with_weights(weights, *arguments)]
    if not sources:
        return [recipe.find_recipe(name) for name in dict.fromkeys(arguments)] or recipe.shipped_recipes()
    if len(sources) < len(arguments):
        raise InputError(
            f"Give either shipped names or sources ({', '.join(recipe.INPUT_SUFFIXES)}), and no headers."
        )
    return [recipe.own_recipe(sources)]


def _output_paths(recipes: list["Recipe"], out: Path, port: str) -> list[Path]:
    from ppgrig.images.port import DEFAULT_PORT, find_port

    if out.suffix.lower() == ".elf":
        if len(recipes) > 1:
            raise InputError(f"{len(recipes)} images cannot share {out}. Give --out a folder.")
        return [out]
    ending = "" if port == DEFAULT_PORT else f"-{find_port(port).name}"
    return [out / f"{recipe.name}{ending}.elf" for recipe in recipes]


def _check(recipes: list["Recipe"], folder: Path, is_every_image: bool) -> None:
    from ppgrig.images.shipping import find_difference, find_orphans

    problems = [difference for recipe in recipes if (difference := find_difference(recipe, folder))]
    if is_every_image:
        problems += find_orphans(recipes, folder)
    if problems:
        raise FirmwareFailure("\n".join([f"{folder} is stale:", *problems, "Run: ppgrig firmware build"]))
    typer.echo(f"Up to date: {', '.join(recipe.name for recipe in recipes)}")


def _report(build: "Build") -> None:
    from ppgrig.files.printable import one_line, printable

    if build.warnings:
        typer.echo(printable(build.warnings), err=True)
    sizes = f"{build.elf.flash_bytes:,} bytes of flash, {build.elf.static_ram_bytes:,} bytes of static RAM"
    typer.echo(f"{one_line(str(build.image.path))}: {sizes}")
