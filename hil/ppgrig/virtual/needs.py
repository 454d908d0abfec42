"""What the virtual board needs of the host. The rest of the rig works without it."""

from importlib.util import find_spec
from pathlib import Path

from ppgrig.errors import BenchFault

_REST_WORKS = "Physical boards, sensors and --engine model work without it."


def missing_part() -> str | None:
    try:
        has_unicorn = find_spec("unicorn") is not None
    except ImportError:
        has_unicorn = False
    if not has_unicorn:
        return (
            "The virtual board needs the emulator Unicorn, which is not installed. "
            f"It has no wheel for 32-bit Arm, so use a 64-bit system there. {_REST_WORKS}"
        )
    if not any(path.suffix in (".so", ".pyd") for path in Path(__file__).with_name("cpu").glob("_meter*")):
        return (
            "The virtual board needs ppgrig's C extension, which was not built. "
            f"Install a C compiler and Python's headers, then install ppgrig again. {_REST_WORKS}"
        )
    return None


def require_emulator() -> None:
    if lack := missing_part():
        raise BenchFault(lack)
