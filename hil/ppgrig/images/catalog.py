"""Finding an image by its shipped name or by its path."""

from dataclasses import replace
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.files.names import suggest
from ppgrig.files.shipped import shipped_folder
from ppgrig.images.elf import read_elf
from ppgrig.images.image import Image, describe_elf
from ppgrig.images.manifest import listed_image, read_entries
from ppgrig.images.recipe import SOURCE_SUFFIXES, STAND_IN


def shipped_images() -> list[Image]:
    """Those that give a heart rate."""
    folder = shipped_folder("firmware_bin")
    return [
        listed_image(folder, name, entry) for name, entry in read_entries(folder).items() if name != STAND_IN
    ]


def stand_in_image() -> Image:
    folder = shipped_folder("firmware_bin")
    return _verified(listed_image(folder, STAND_IN, read_entries(folder)[STAND_IN]))


def find_image(name_or_path: str) -> Image:
    shipped = {image.name: image for image in shipped_images()}
    if name_or_path in shipped:
        return _verified(shipped[name_or_path])
    if name_or_path == STAND_IN:
        raise InputError(
            f"{STAND_IN} gives no heart rate. The rig flashes it to the board in a fixture's [stand_in]."
        )
    path = Path(name_or_path)
    if not (path.suffix or len(path.parts) > 1 or path.exists()):
        raise InputError(
            f"'{name_or_path}' is neither a shipped image nor a file. {suggest(name_or_path, shipped)}"
        )
    if path.suffix in SOURCE_SUFFIXES:
        raise InputError(f"{path} is a source file. Make an ELF of it first: ppgrig firmware build {path}")
    image = describe_elf(read_elf(path))
    # A copy of a shipped image keeps its budget and its model.
    original = next((other for other in shipped.values() if other.sha256 == image.sha256), None)
    return replace(original, name=image.name, path=path) if original else image


def _verified(image: Image) -> Image:
    if describe_elf(read_elf(image.path)).sha256 != image.sha256:
        raise InputError(
            f"{image.path} is not the file that its manifest lists. "
            f"Reinstall ppgrig, or run: ppgrig firmware build {image.name}"
        )
    return image
