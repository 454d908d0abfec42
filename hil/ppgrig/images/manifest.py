"""manifest.json, which lists the images in its folder."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ppgrig.errors import InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.files.text import decode, read_bytes
from ppgrig.images.image import Image

MANIFEST_NAME = "manifest.json"
_VERSION = 1
_LIMIT_BYTES = 4_000_000
_LOCK_TIMEOUT_S = 30
# Every shipped image is an ELF of its own, with a UART.
_UNLISTED = {
    "name",
    "path",
    "is_rtt_only",
    "logs_only_to_rtt",
    "hex_path",
    "merged",
    "merged_bytes",
    "symbols_remark",
}

Entry = dict[str, Any]


def manifest_entry(image: Image, compiler: str) -> Entry:
    return {key: value for key, value in asdict(image).items() if key not in _UNLISTED} | {
        "compiler": compiler
    }


def read_entries(folder: Path) -> dict[str, Entry]:
    path = folder / MANIFEST_NAME
    if not path.exists():
        return {}
    text = decode(read_bytes(path, _LIMIT_BYTES))
    try:
        manifest = json.loads(text)
        if manifest["version"] != _VERSION:
            raise ValueError(f"its version is {manifest['version']}, not {_VERSION}")
        entries = {name: dict(entry) for name, entry in manifest["images"].items()}
        for name, entry in entries.items():
            listed_image(folder, name, entry)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} cannot be used ({error}). Move it away and run: ppgrig firmware build"
        ) from error
    return entries


def listed_image(folder: Path, name: str, entry: Entry) -> Image:
    return Image(name, folder / f"{name}.elf", **{key: entry[key] for key in entry if key != "compiler"})


def record_entry(folder: Path, name: str, entry: Entry) -> None:
    from filelock import FileLock

    with FileLock(folder / ".manifest.lock", timeout=_LOCK_TIMEOUT_S):
        entries = read_entries(folder) | {name: entry}
        manifest = {"version": _VERSION, "images": dict(sorted(entries.items()))}
        write_atomically(folder / MANIFEST_NAME, json.dumps(manifest, indent=2) + "\n")
