"""A Joulescope as a meter, through its maker's package."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ppgrig.errors import BenchFault, InputError
from ppgrig.link.stream import Clock
from ppgrig.power.meter import require_whole_stream
from ppgrig.power.summary import CurrentSummary

_OFF_S, _BOOT_S = 1.0, 0.5


class Joulescope:
    def __init__(self, device: Any, clock: Clock) -> None:
        self._device = device
        self._clock = clock
        self._lost = False

    def power_cycle(self) -> bool:
        for current_range, wait_s in (("off", _OFF_S), ("auto", _BOOT_S)):
            with _device_errors():
                self._device.parameter_set("i_range", current_range)
            self._clock.sleep(wait_s)
        return True

    def start(self, summary: CurrentSummary) -> None:
        self._summary = summary
        self._next_sample: int | None = None
        with _device_errors():
            self._device.stream_process_register(_Listener(self._take))
            self._device.start()
        self._started_s = self._clock.monotonic()

    def poll(self) -> None:
        if self._lost:
            raise BenchFault(
                "The Joulescope lost samples, so the result is void. Plug it straight into the host."
            )

    def stop(self) -> list[str]:
        elapsed_s = self._clock.monotonic() - self._started_s
        with _device_errors():
            self._device.stop()
        self.poll()
        require_whole_stream("Joulescope", self._summary.duration_s, elapsed_s)
        return []

    def _take(self, buffer: Any) -> None:
        """Runs on the package's thread whenever its ring buffer has grown. It marks lost samples with NaN."""
        oldest, end = buffer.sample_id_range
        start = oldest if self._next_sample is None else self._next_sample
        self._next_sample = end
        current_a = buffer.samples_get(start, end, fields="current")
        if not self._summary.duration_s:  # a stream may begin with a gap
            current_a = current_a[np.logical_or.accumulate(np.isfinite(current_a))]
        self._lost |= start < oldest or not np.isfinite(current_a).all()
        if not self._lost:
            self._summary.add_samples(1000 * current_a, buffer.output_sampling_frequency)


class _Listener:
    """The package calls any of `start`, `stop` and `close` that it finds, so they are kept off this."""

    def __init__(self, stream_notify: Any) -> None:
        self.stream_notify = stream_notify


@contextmanager
def open_joulescope(clock: Clock) -> Iterator[Joulescope]:
    try:
        import joulescope
    except ImportError as error:
        raise InputError(
            "This fixture has a Joulescope. Install ppgrig with its 'joulescope' extra."
        ) from error
    with ExitStack() as stack:
        with _device_errors():
            device = stack.enter_context(joulescope.scan_require_one(config="auto"))
        yield Joulescope(device, clock)


@contextmanager
def _device_errors() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise BenchFault(
            f"Cannot use the Joulescope: {error}. Plug in exactly one, and close its app."
        ) from error
