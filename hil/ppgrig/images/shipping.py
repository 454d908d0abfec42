"""Keeping a folder of shipped images, and its manifest, in step with the sources."""

import tempfile
from pathlib import Path

from ppgrig.images.build import Build, build_image
from ppgrig.images.manifest import MANIFEST_NAME, manifest_entry, read_entries, record_entry
from ppgrig.images.recipe import Recipe


def ship(recipe: Recipe, folder: Path) -> Build:
    build = build_image(recipe, folder / f"{recipe.name}.elf")
    record_entry(folder, recipe.name, manifest_entry(build.image, build.compiler))
    return build


def find_difference(recipe: Recipe, folder: Path) -> str | None:
    """How the folder's image differs from a fresh build, if it does."""
    with tempfile.TemporaryDirectory(prefix="ppgrig-check-") as scratch:
        build = build_image(recipe, Path(scratch, "image.elf"))
    path, listed = folder / f"{recipe.name}.elf", read_entries(folder).get(recipe.name, {})
    if not path.is_file():
        return f"{path.name} is missing"
    if listed.get("compiler", build.compiler) != build.compiler:
        return f"{path.name} was built with {listed['compiler']}, but {build.compiler} is installed"
    if path.read_bytes() != build.elf.data:
        return f"{path.name} differs from what its source builds"
    if listed != manifest_entry(build.image, build.compiler):
        return f"{MANIFEST_NAME} is out of date for {recipe.name}"
    return None


def find_orphans(recipes: list[Recipe], folder: Path) -> list[str]:
    present = {path.stem for path in folder.glob("*.elf")} | set(read_entries(folder))
    orphans = sorted(present - {recipe.name for recipe in recipes})
    return [f"{name} has no source; delete its file and its entry in {MANIFEST_NAME}" for name in orphans]
