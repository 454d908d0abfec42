"""Runs every benchmark of docs/performance.md. It exits 1 if any missed a target.

python -m benchmarks.speed
"""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

NEED_TWO_CORES = ("replay_speed", "against_release", "large_nights", "stand_in")
NEED_ONE_CORE = ("reading", "ble_link", "ppk2_decoding", "polling", "synthesis", "sensor_bus")


def misses(name: str) -> bool:
    started_s = time.monotonic()
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    took_s = time.monotonic() - started_s
    print(f"$ python -m benchmarks.{name}   # took {took_s:.0f} s\n{done.stdout}", flush=True)
    return bool(done.returncode)


def main() -> int:
    missed = list(filter(misses, NEED_TWO_CORES))
    with ThreadPoolExecutor(2) as pool:
        outcomes = zip(NEED_ONE_CORE, pool.map(misses, NEED_ONE_CORE), strict=True)
        missed += [name for name, has_missed in outcomes if has_missed]
    print(f"Missed a target, or failed: {', '.join(missed)}" if missed else "Every target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
