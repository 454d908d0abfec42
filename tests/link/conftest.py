from tests.platform.conftest import flashed_puppet, puppet

__all__ = ["flashed_puppet", "puppet"]
