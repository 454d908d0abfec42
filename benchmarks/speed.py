"""Runs every benchmark of docs/performance.md in turn. It exits 1 if any missed a target.

python -m benchmarks.speed
"""

import subprocess
import sys
import time

BENCHMARKS = (
    *("replay_speed", "against_release", "polling", "large_nights", "ble_link", "stand_in"),
    *("synthesis", "reading", "ppk2_decoding", "sensor_bus"),
)


def main() -> int:
    missed = []
    for name in BENCHMARKS:
        print(f"\n$ python -m benchmarks.{name}", flush=True)
        started_s = time.monotonic()
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            missed.append(name)
        print(f"(took {time.monotonic() - started_s:.0f} s)")
    print(f"\nMissed a target, or failed: {', '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
