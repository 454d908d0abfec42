"""The parts of the build that pyproject.toml cannot express."""

import shutil
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_py import build_py

SHIPPED_FOLDERS = ("firmware", "firmware_bin", "fixtures", "scenarios")
MACHINE = Path("hil/ppgrig/virtual")

# Built on Python's stable ABI, so one wheel serves 3.11 and later.
METER = Extension(
    "ppgrig.virtual.cpu._meter",
    sources=sorted(path.as_posix() for path in MACHINE.glob("*/native/*.c")),
    depends=sorted(path.as_posix() for path in MACHINE.rglob("*.h")),
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    py_limited_api=True,
    optional=True,  # physical boards need no emulator
)


class BuildWithShippedFolders(build_py):
    """Copies the top-level data folders to where ppgrig.files.shipped looks in an installed package."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        target = Path(self.build_lib, "ppgrig", "_shipped")
        shutil.rmtree(target, ignore_errors=True)
        for folder in SHIPPED_FOLDERS:
            shutil.copytree(folder, target / folder)


setup(
    package_dir={"ppgrig": "hil/ppgrig", "ppgdrivers": "drivers/ppgdrivers"},
    packages=find_packages("hil") + find_packages("drivers"),
    package_data={"": ["py.typed", "*.pyi", "*.npz", "templates/*"], "ppgrig.virtual.cpu.loops": ["*.h"]},
    ext_modules=[METER],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
    cmdclass={"build_py": BuildWithShippedFolders},
)
