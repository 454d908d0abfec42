"""The folder for what the rig can always make again."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """It may not exist, and may not be writable."""
    return Path(os.environ.get("PPGRIG_CACHE") or user_cache_path("ppgrig")).absolute()
