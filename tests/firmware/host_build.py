"""Runs an image's algorithm on the host's own processor, for fast tests and parameter sweeps.

The C is the firmware's, with the same float rules, so the readings are the board's. Cycles are not.
"""

import ctypes
import hashlib
import math
import os
import subprocess
import tempfile
import tomllib
from functools import cache
from pathlib import Path

import numpy as np

from ppgrig.files.atomic import write_atomically
from ppgrig.models.tdhr_lstm.weights import c_header
from ppgrig.samples import MAX_PPG_CHANNELS, Reading, Samples

FIRMWARE = Path(__file__).resolve().parents[2] / "firmware"
HARNESS = Path(__file__).with_name("harness")
PORTABLE_FLAGS = ("-std=c11", "-O2", "-ffp-contract=off", "-fno-math-errno", "-Wall", "-Wextra", "-Werror")

_GENDERS = (None, "female", "male")
_HEALTHS = (None, "poor", "average", "athlete")


class AlgorithmInfo(ctypes.Structure):
    _fields_ = (
        ("rate_hz", ctypes.c_uint16),
        ("samples_per_reading", ctypes.c_uint16),
        ("ppg_channels", ctypes.c_uint8),
    )


def run_on_host(image_name: str, samples: Samples, **overrides: float | Path) -> list[Reading]:
    """The image's readings. An override replaces an option or the weights, or defines a new macro."""
    library = load_on_host(image_name, **overrides)
    info = AlgorithmInfo.in_dll(library, "ppg_algorithm")
    if samples.rate_hz != info.rate_hz or len(samples.ppg_counts) > info.ppg_channels:
        raise ValueError(f"{image_name} takes up to {info.ppg_channels} channels at {info.rate_hz} Hz")
    output = ctypes.create_string_buffer(8 * (len(samples) // info.samples_per_reading))
    library.ppg_algorithm_start(pack_setup(samples))
    library.replay(pack_samples(samples), len(samples), output)
    return unpack_readings(output.raw, info)


def algorithm_info(image_name: str, **overrides: float | Path) -> AlgorithmInfo:
    return AlgorithmInfo.in_dll(load_on_host(image_name, **overrides), "ppg_algorithm")


def image_options(image_name: str) -> dict[str, int]:
    """The keyword arguments that make the image's model match it."""
    return dict(_find_image(image_name)[1].get("options", {}))


@cache
def load_on_host(image_name: str, **overrides: float | Path) -> ctypes.CDLL:
    # Without -Bsymbolic, a name that the C library also has would resolve to the C library's.
    command = [
        "gcc",
        "-shared",
        "-fPIC",
        "-Wl,-Bsymbolic",
        *algorithm_arguments(image_name, **overrides),
        "-lm",
    ]
    return ctypes.CDLL(str(compile_once(command)))


def algorithm_arguments(image_name: str, **overrides: float | Path) -> list[str]:
    """The compiler's arguments for an image's algorithm and the replay loop."""
    folder, image = _find_image(image_name)
    options = image.get("options", {}) | overrides
    includes = [FIRMWARE / "include", FIRMWARE / "dsp", folder]
    if "weights" in image:
        includes.append(_weights_folder(folder / options.pop("weights", image["weights"])))
    return [
        *PORTABLE_FLAGS,
        *(f"-I{path}" for path in includes),
        *(f"-D{name.upper()}={_c_literal(value)}" for name, value in options.items()),
        *(str(folder / source) for source in image["sources"]),
        str(HARNESS / "replay.c"),
    ]


def compile_once(command: list[str]) -> Path:
    """Runs a compiler, unless the temporary folder has its output for these very files."""
    digest = hashlib.sha256(repr(command).encode())
    for path in _inputs(command):
        digest.update(path.read_bytes())
    output = _cache_folder() / digest.hexdigest()[:32]
    if not output.exists():
        draft = output.with_suffix(f".{os.getpid()}")
        done = subprocess.run(
            [*command, "-o", draft], capture_output=True, text=True, timeout=120, check=False
        )
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed:\n{done.stderr}")
        draft.replace(output)
    return output


def pack_setup(samples: Samples) -> bytes:
    wearer = samples.wearer
    facts = (wearer.age_years or 0, _GENDERS.index(wearer.gender), _HEALTHS.index(wearer.health))
    return bytes((len(samples.ppg_counts), *facts))


def pack_samples(samples: Samples) -> bytes:
    rows = np.zeros((MAX_PPG_CHANNELS + 4, len(samples)), dtype="<u2")
    rows[: len(samples.ppg_counts)] = samples.ppg_counts
    rows[MAX_PPG_CHANNELS] = samples.ambient_counts
    rows[MAX_PPG_CHANNELS + 1 :] = samples.accel_mg.astype(np.uint16)
    return rows.T.tobytes()


def unpack_readings(packed: bytes, info: AlgorithmInfo) -> list[Reading]:
    readings = []
    for count, (bpm, confidence) in enumerate(np.frombuffer(packed, "<f4").reshape(-1, 2).tolist(), start=1):
        t_s = count * info.samples_per_reading / info.rate_hz
        if not (math.isfinite(bpm) and math.isfinite(confidence)):
            raise ValueError(f"the reading at {t_s} s is {bpm} bpm with confidence {confidence}")
        readings.append(Reading(t_s, bpm or None, confidence or None))
    return readings


def _find_image(image_name: str) -> tuple[Path, dict]:
    for listing in sorted(FIRMWARE.glob("algorithms/*/images.toml")):
        images = tomllib.loads(listing.read_text(encoding="utf-8"))["images"]
        if image_name in images:
            return listing.parent, images[image_name]
    raise KeyError(f"no images.toml under {FIRMWARE} lists {image_name}")


def _cache_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"ppgrig-test-builds-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def _weights_folder(weights: Path) -> Path:
    header = c_header(weights)
    folder = _cache_folder() / hashlib.sha256(header.encode()).hexdigest()[:32]
    folder.mkdir(exist_ok=True)
    write_atomically(folder / "weights.h", header)
    return folder


def _c_literal(value: float) -> str:
    return f"{value!r}f" if isinstance(value, float) else str(int(value))


def _inputs(command: list[str]) -> list[Path]:
    """The files that a command names, and every header that they can reach."""
    files = {Path(word) for word in command if word.endswith((".c", ".ld"))}
    folders = {path.parent for path in files} | {Path(word[2:]) for word in command if word.startswith("-I")}
    return sorted(files.union(*(folder.glob("*.h") for folder in folders)))
