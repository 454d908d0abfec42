"""A run's use of BLE: the device's notifications as its readings, and a strap's as its reference."""

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ppgrig.bench.parts import Bench
from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s
from ppgrig.run.observation import Observation
from ppgrig.run.spec import Settings
from ppgrig.samples import FloatArray, Reading

if TYPE_CHECKING:
    from ppgrig.ble.monitor import HeartRateMonitor


class OverTheAir:
    """Does nothing unless the settings or the fixture ask for BLE."""

    def __init__(self, bench: Bench, settings: Settings) -> None:
        table = bench.fixture.ble
        self._bench = bench
        self._is_replay = settings.feed == "link"
        self._device_name = table.device if settings.readback == "ble" else None
        self._strap_name = None if self._is_replay else table.reference
        self._device: HeartRateMonitor | None = None
        self._strap: HeartRateMonitor | None = None
        self._readings: list[Reading] = []
        self._started_s = self._replayed_s = 0.0
        self._heard = self._sent = 0
        if self._device_name or self._strap_name:
            self._radio = bench.radio()

    @property
    def carries_readings(self) -> bool:
        return self._device_name is not None

    def subscribe(self, stack: ExitStack) -> None:
        """Signal time starts when this returns."""
        self._strap, self._device = (
            self._monitor(name, stack) for name in (self._strap_name, self._device_name)
        )
        self._started_s = self._bench.clock.monotonic()

    def advance_to(self, t_s: float, readings_sent: int | None) -> None:
        for monitor in filter(None, (self._device, self._strap)):
            monitor.require_link()
        if self._device is None or not self._is_replay:
            return
        if readings_sent != self._sent:
            # A device that notifies only on change may send nothing, so wait no longer than real time.
            self._device.wait_for(self._heard + 1, t_s - self._replayed_s)
        self._readings += [
            replace(reading, t_s=t_s) for reading in self._device.readings[len(self._readings) :]
        ]
        self._heard, self._sent, self._replayed_s = self._device.notifications, readings_sent or 0, t_s

    def amend(self, heard: Observation, recording: Recording) -> Observation:
        """What was heard over the wire, with the radio's readings and reference put in."""
        if self._device is not None:
            heard = _with_device(heard, self._device, self._device_readings(self._device))
        if self._strap is not None:
            reference_bpm = _window_means(self._since_start(self._strap), recording.duration_s)
            heard = _with_strap(heard, self._strap, replace(recording, reference_bpm=reference_bpm))
        return heard

    def _device_readings(self, device: "HeartRateMonitor") -> list[Reading]:
        return self._readings if self._is_replay else self._since_start(device)

    def _monitor(self, name: str | None, stack: ExitStack) -> "HeartRateMonitor | None":
        if name is None:
            return None
        from ppgrig.ble.monitor import HeartRateMonitor

        timeout_s = self._bench.fixture.ble.timeout_s
        return stack.enter_context(
            HeartRateMonitor(self._radio, name, timeout_s, self._bench.clock.monotonic)
        )

    def _since_start(self, monitor: "HeartRateMonitor") -> list[Reading]:
        late_enough = (reading for reading in monitor.readings if reading.t_s >= self._started_s)
        return [replace(reading, t_s=round(reading.t_s - self._started_s, 3)) for reading in late_enough]


def _with_device(heard: Observation, device: "HeartRateMonitor", readings: list[Reading]) -> Observation:
    notes = []
    if device.body_location not in (None, "wrist"):
        notes.append(f"The BLE device says that it is worn on the {device.body_location}.")
    link = {"malformed_packets": device.malformed_packets, "outages": device.outages}
    # The delay was the link's, not the radio's.
    return replace(heard, readings=readings, host_delay_s=None).plus(Observation(link=link, notes=notes))


def _with_strap(heard: Observation, strap: "HeartRateMonitor", recording: Recording) -> Observation:
    link = {"strap_malformed_packets": strap.malformed_packets, "strap_outages": strap.outages}
    notes = [f"The reference is the strap '{strap.wanted}'."]
    return heard.plus(Observation(recording=recording, link=link, notes=notes))


def _window_means(readings: list[Reading], duration_s: float) -> FloatArray:
    t_s = np.array([reading.t_s for reading in readings if reading.bpm is not None])
    totals = np.cumsum([0.0, *(reading.bpm for reading in readings if reading.bpm is not None)])
    first, end = (np.searchsorted(t_s, window_starts_s(duration_s) + offset_s) for offset_s in (0, WINDOW_S))
    means: FloatArray = (totals[end] - totals[first]) / np.where(end > first, end - first, np.nan)
    return means
