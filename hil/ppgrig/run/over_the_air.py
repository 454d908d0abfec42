"""A run's use of BLE: the device's notifications as its readings, and a strap's as its reference."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ppgrig.bench.parts import Bench
from ppgrig.errors import BenchFault
from ppgrig.radio_faults import RadioFault
from ppgrig.recordings.recording import WINDOW_S, Recording, Span, window_starts_s
from ppgrig.results import Radio
from ppgrig.run.observation import Observation
from ppgrig.run.spec import RunSpec
from ppgrig.run.unheard import is_outage, joined, since_first_advertisement, total_s, unheard_spans
from ppgrig.samples import FloatArray, Reading
from ppgrig.scoring.radio import notification_figures

if TYPE_CHECKING:
    from ppgrig.bench.virtual.airspace import Airspace
    from ppgrig.ble.monitor import HeartRateMonitor

_MOST_UNHEARD_SHARE = 0.5
_NO_CAPTURE = "Warning: --pcap wrote nothing, since only a virtual bench can capture the air. Use a sniffer."


class OverTheAir:
    """Does nothing unless the settings or the fixture ask for BLE."""

    def __init__(self, bench: Bench, spec: RunSpec, faults: Sequence[RadioFault]) -> None:
        table, settings = bench.fixture.ble, spec.settings
        self._captures = spec.captures_air
        self._bench = bench
        self._faults = faults
        self._out_of_range = joined(Span(each.start_s, each.end_s) for each in faults if each.is_out_of_range)
        self._is_replay = settings.feed == "link"
        self._firmware_waits = settings.text is None  # for the host to start it
        self._device_name = table.device if settings.readback == "ble" else None
        self._strap_name = None if self._is_replay else table.reference
        self._device: HeartRateMonitor | None = None
        self._strap: HeartRateMonitor | None = None
        self._unconfirmed: list[HeartRateMonitor] = []
        self._readings: list[Reading] = []
        self._missed: list[Span] = []
        self._reset_s = self._started_s = self._replayed_s = 0.0
        self._heard = self._sent = self._outages = 0
        self._airspace: Airspace | None = None
        if self._device_name:
            self._airspace = bench.airspace(image_has_link=self._firmware_waits)
        # Set where the firmware's own stack is on a virtual radio, so that all of the air is known.
        self._own_air = self._airspace if self._airspace and self._airspace.uses_own_radio else None
        if self._device_name or self._strap_name:
            self._radio = bench.radio()

    @property
    def carries_readings(self) -> bool:
        return self._device_name is not None

    def before_reset(self, stack: ExitStack) -> None:
        self._strap = self._monitor(self._strap_name, stack)
        if self._strap is not None:
            self._strap.require_link()
        if self._firmware_waits:  # and has been running for a while when `after_reset` is called
            self._firmware_starts()

    def after_reset(self, stack: ExitStack) -> None:
        """Signal time starts when this returns, which is at once for firmware that starts by itself."""
        if not self._firmware_waits:
            self._firmware_starts()
        self._device = self._monitor(self._device_name, stack)
        if self._device is not None and self._firmware_waits:
            with self._blaming(self._device):
                self._device.require_link()
        self._started_s = self._bench.clock.monotonic()
        if self._own_air is not None and self._device is not None:
            self._own_air.begin_signal(self._faults)
            self._device.excused = [
                (self._started_s + fault.start_s, self._started_s + fault.end_s) for fault in self._faults
            ]

    def advance_to(self, t_s: float, readings_sent: int | None) -> None:
        """Waits only in a replay. A signal from sensors does not stop for the radio."""
        monitors = list(filter(None, (self._device, self._strap)))
        for monitor in monitors:
            with self._blaming(monitor):
                monitor.check()
        self._unconfirmed = [monitor for monitor in monitors if not monitor.has_sole_link]
        if self._device is None or not self._is_replay:
            return
        if readings_sent != self._sent:
            # A device that notifies only on change may send nothing, so wait no longer than real time.
            self._device.wait_for(self._heard + 1, t_s - self._replayed_s)
            if self._device.notifications == self._heard and self._device.outages > self._outages:
                self._missed.append(Span(self._replayed_s, 2 * t_s - self._replayed_s))
        self._outages = self._device.outages
        if not self._device.is_subscribed:
            with self._blaming(self._device):
                self._device.require_link()
        self._readings += [
            replace(reading, t_s=t_s) for reading in self._device.readings[len(self._readings) :]
        ]
        self._heard, self._sent, self._replayed_s = self._device.notifications, readings_sent or 0, t_s

    def confirm(self, duration_s: float) -> None:
        """Raises unless each device was the only one of its name, came back, and was mostly heard.

        A link that held as the signal ended is not asked again: the probe's halt since then can break it.
        """
        for monitor in self._unconfirmed:
            with self._blaming(monitor):
                monitor.require_sole_link()
        unheard_s, away_s = total_s(self._unheard(duration_s)), total_s(self._out_of_range)
        if unheard_s - away_s > _MOST_UNHEARD_SHARE * (duration_s - away_s):
            advice = "Ease the radio faults" if self._faults else "Move it nearer to the adapter"
            raise BenchFault(
                f"There was no BLE link to '{self._device_name}' for {unheard_s:.0f} s of {duration_s:.0f}. "
                f"{advice}, or play a longer scenario."
            )

    def amend(self, heard: Observation, recording: Recording) -> Observation:
        """What was heard over the wire, with the radio's readings and reference put in."""
        if self._device is not None:
            heard = _with_device(heard, self._device, self._device_readings(self._device))
            heard = _with_unheard(heard, self._unheard(recording.duration_s))
            heard = _with_hang_ups(heard, self._hang_ups())
            heard = replace(heard, radio=self._figures(self._device, heard, recording.duration_s))
        if self._strap is not None:
            reference_bpm = _window_means(self._since_start(self._strap), recording.duration_s)
            heard = _with_strap(heard, self._strap, replace(recording, reference_bpm=reference_bpm))
        return heard

    def captured(self) -> Observation:
        if self._airspace is None:
            return Observation(notes=[_NO_CAPTURE] * self._captures)
        error = self._airspace.host_error
        return Observation(capture=self._airspace.capture(), notes=[f"Warning: {error}"] if error else [])

    def _figures(self, device: "HeartRateMonitor", heard: Observation, duration_s: float) -> Radio:
        t_s = [reading.t_s for reading in heard.readings]
        figures = notification_figures(t_s, heard.unheard, self._faults, duration_s)
        figures.source = "measured" if self._airspace is None else "modelled"
        if self._own_air is not None:
            figures.first_advertisement_s = self._own_air.first_advertisement_s
            figures.connection_s = self._own_air.connection_s
            figures.on_air_percent = self._own_air.on_air_percent()
        elif self._airspace is not None:
            return figures  # the bench's watch advertises and connects, which says nothing of the firmware
        elif device.subscriptions:
            figures.first_advertisement_s = round(device.subscriptions[0].found_s - self._reset_s, 3)
            figures.connection_s = round(device.subscriptions[0].connected_s - self._reset_s, 3)
        if figures.first_notification_s is not None:
            waited_s = self._started_s - self._reset_s
            figures.first_notification_s = round(figures.first_notification_s + waited_s, 3)
        return figures

    def _firmware_starts(self) -> None:
        self._reset_s = self._bench.clock.monotonic()
        if self._airspace is not None:
            self._airspace.watch(self._captures)

    @contextmanager
    def _blaming(self, monitor: "HeartRateMonitor") -> Iterator[None]:
        try:
            yield
        except BenchFault as fault:
            if self._own_air is None or monitor is not self._device:
                raise
            raise self._own_air.explain(fault, was_found=monitor.address is not None) from None

    def _hang_ups(self) -> dict[float, str]:
        found = self._own_air.hang_ups if self._own_air else {}
        return {round(at_s - self._started_s, 3): how for at_s, how in found.items()}

    def _device_readings(self, device: "HeartRateMonitor") -> list[Reading]:
        return self._readings if self._is_replay else self._since_start(device)

    def _unheard(self, duration_s: float) -> list[Span]:
        if self._device is None or self._is_replay:
            return self._missed
        readings = self._since_start(self._device)
        spans = unheard_spans(self._device.subscriptions, readings, self._started_s, duration_s)
        if self._own_air is None:
            return spans
        hang_ups = self._hang_ups()
        spans = [span for span in spans if not any(span.start_s <= at_s < span.end_s for at_s in hang_ups)]
        if (advertised_s := self._own_air.first_advertisement_s) is None:
            return []
        spans = since_first_advertisement(spans, advertised_s + self._reset_s - self._started_s)
        return joined([*spans, *self._out_of_range])

    def _monitor(self, name: str | None, stack: ExitStack) -> "HeartRateMonitor | None":
        if name is None:
            return None
        from ppgrig.ble.monitor import HeartRateMonitor

        timeout_s = self._bench.fixture.ble.timeout_s
        return stack.enter_context(HeartRateMonitor(self._radio, name, timeout_s))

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


def _with_unheard(heard: Observation, spans: list[Span]) -> Observation:
    if not spans:
        return heard
    times = ", ".join(f"{span.start_s:.1f} to {span.end_s:.1f} s" for span in spans[:3])
    more = f" and {len(spans) - 3} more times" if len(spans) > 3 else ""
    warning = "Warning: there" if is_outage(spans[-1]) else "There"  # connecting always takes a while
    note = f"{warning} was no BLE link from {times}{more}. Windows that end then are not scored."
    return heard.plus(Observation(unheard=spans, notes=[note]))


def _with_hang_ups(heard: Observation, hang_ups: dict[float, str]) -> Observation:
    if not hang_ups:
        return heard
    (at_s, how), more = min(hang_ups.items()), len(hang_ups) - 1
    note = (
        f"Warning: the BLE link broke at {at_s:.1f} s because the firmware {how}"
        f"{f', and {more} more times' if more else ''}. The time without a link counts against it."
    )
    return heard.plus(Observation(link={"hang_ups": len(hang_ups)}, notes=[note]))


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
