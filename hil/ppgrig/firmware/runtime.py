from pathlib import Path

from ppgrig.firmware.toolchain import Toolchain


def library_include_flags(toolchain: Toolchain, is_cpp: bool) -> list[str]:
    return []


def link_with_runtime(toolchain: Toolchain, arguments: list[str], work: Path) -> None:
    toolchain.run("ld.lld", *arguments, cwd=work)
