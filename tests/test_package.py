"""The package as a user installs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import ppgrig

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("drivers", "firmware", "firmware_bin", "fixtures", "hil", "scenarios")
FILES = ("LICENSE", "MANIFEST.in", "README.md", "pyproject.toml", "setup.py")


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_wheel_made_from_the_sdist_runs_with_no_checkout_and_no_compiler(workspace):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for name in FILES:
        shutil.copy(ROOT / name, "source")
    python("-m", "build", "--no-isolation", "--outdir", "dist", "source")
    shutil.unpack_archive(next(Path("dist").glob("*.whl")), "site", "zip")
    shutil.rmtree("source")
    alone = os.environ | {"PYTHONPATH": str(workspace / "site"), "PATH": ""}
    where = python(
        "-c", "from ppgrig.files.shipped import *; print(shipped_folder('firmware_bin'))", env=alone
    )
    assert Path(where.strip()).is_relative_to(workspace)
    assert "PASS: 3 passed" in python("-m", "ppgrig", "run", env=alone)


def test_help_imports_nothing_heavy():
    imported = python("-c", "import sys, ppgrig.cli.app, ppgrig.pytest_plugin; print(*sys.modules)").split()
    assert not {"numpy", "pyocd", "pydantic", "unicorn"} & set(imported)


def test_the_drivers_import_nothing_from_the_rig():
    assert "ppgrig" not in python("-c", "import sys, ppgdrivers; print(*sys.modules)").split()


def test_every_public_name_exists():
    assert all(getattr(ppgrig, name).__name__ == name for name in ppgrig.__all__)
