"""Where the drivers' errors meet the rig's."""

from collections.abc import Iterator
from contextlib import contextmanager

from ppgdrivers import DriverError
from ppgrig.errors import BenchFault


@contextmanager
def driver_errors_as_bench_faults() -> Iterator[None]:
    try:
        yield
    except DriverError as error:
        raise BenchFault(str(error)) from error
