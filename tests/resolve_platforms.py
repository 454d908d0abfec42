"""Asks pip whether ppgrig's dependencies resolve on other hosts: python -m tests.resolve_platforms

pip judges markers by the host that it runs on, even with --platform. So this walks the dependencies itself,
and asks pip for one level at a time.
"""

import json
import subprocess
import sys
import tempfile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.lowest_versions import PROJECT


def _linux(machine, newest_glibc):
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(17, newest_glibc + 1)]
    return "linux", "Linux", machine, [*tags, f"manylinux2014_{machine}"]


HOSTS = {
    "Raspberry Pi OS, 64-bit": _linux("aarch64", 36),
    "Raspberry Pi OS, 32-bit": _linux("armv7l", 36),
    "macOS on Apple silicon": ("darwin", "Darwin", "arm64", ["macosx_14_0_arm64"]),
    "Windows on x86-64": ("win32", "Windows", "AMD64", ["win_amd64"]),
}


def ask_pip(requirements, tags):
    """Each one's metadata, or None if some have no wheel for these tags."""
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-m", "pip", "install", "-q", "--dry-run", "--no-deps", "--report", "-"]
        command += ["--ignore-installed", "--target", target, "--python-version", "3.11"]
        command += ["--only-binary=:all:", *(f"--platform={tag}" for tag in tags)]
        done = subprocess.run([*command, *requirements], capture_output=True, text=True, timeout=900)
    return None if done.returncode else [each["metadata"] for each in json.loads(done.stdout)["install"]]


def resolve(sys_platform, system, machine, tags):
    """How many packages it takes, and the names of those that have no wheel."""
    host = {"sys_platform": sys_platform, "platform_system": system, "platform_machine": machine}
    host |= {"os_name": "nt" if system == "Windows" else "posix", "extra": ""}
    wanted, versions, from_source, pending = {}, {}, set(), PROJECT["dependencies"]
    while pending:
        changed = set()
        for need in map(Requirement, pending):
            if need.marker is None or need.marker.evaluate(host):
                name = canonicalize_name(need.name)
                wanted[name] = need.specifier & wanted.get(name, "")
                if name not in versions or not wanted[name].contains(versions[name], prereleases=True):
                    changed.add(name)
        level = {name: f"{name}{wanted[name]}" for name in sorted(changed)}
        found = ask_pip(level.values(), tags) if level else []
        if found is None:
            found = [
                each for name in level for each in _wheel_or_source(name, level[name], tags, from_source)
            ]
        versions |= {canonicalize_name(each["name"]): each["version"] for each in found}
        pending = [need for each in found for need in each.get("requires_dist", [])]
    return len(versions), sorted(from_source)


def _wheel_or_source(name, requirement, tags, from_source):
    if found := ask_pip([requirement], tags):
        return found
    from_source.add(name)
    # Another host's wheel names the same dependencies, and needs no building to say so.
    return ask_pip([requirement], _linux("x86_64", 36)[-1]) or sys.exit(f"No release meets {requirement}.")


if __name__ == "__main__":
    for title, host in HOSTS.items():
        count, from_source = resolve(*host)
        print(f"{title}: {count} packages. With no wheel: {', '.join(from_source) or 'none'}.", flush=True)
