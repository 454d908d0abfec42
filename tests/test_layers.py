"""The shape that docs/architecture.md promises."""

import ast
from collections import defaultdict
from pathlib import Path

import ppgrig

ROOT = Path(ppgrig.__file__).parent


def imports_by_package():
    found = defaultdict(set)
    for path in ROOT.rglob("*.py"):
        package = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ppgrig."):
                found[package] |= {node.module.split(".")[1]} - {package}
    return found


def test_the_virtual_machine_knows_nothing_of_runs_fixtures_or_recordings():
    plain_data = {"errors", "samples", "radio_faults", "sensor_faults", "sensor_use"}
    assert imports_by_package()["virtual"] <= plain_data


def test_no_two_packages_import_each_other():
    found = imports_by_package()
    assert [(one, other) for one in found for other in found[one] if one in found.get(other, ())] == []
