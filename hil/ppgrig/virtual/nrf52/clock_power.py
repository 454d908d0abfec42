"""CLOCK and POWER, which share one page and one interrupt."""

from functools import partial

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.peripheral import INTEN, Peripheral, Wiring, event_bit
from ppgrig.virtual.timeline import TICKS_PER_S, Action

# Bits of RESETREAS.
POWER_ON, RESET_PIN, WATCHDOG, SOFTWARE, WOKEN = 0, 1, 2, 4, 1 << 16
SYSTEM_OFF = -1  # asked for like a reset, and ended by one

_HFCLKSTARTED, _LFCLKSTARTED, _CALIBRATED = 0x100, 0x104, 0x10C
_CTTO, _USBDETECTED, _CTSTARTED, _CTSTOPPED = 0x110, 0x11C, 0x128, 0x12C
_OTHER_EVENTS = (0x108, _CTTO, 0x114, 0x118, _USBDETECTED, 0x120, 0x124, _CTSTARTED, _CTSTOPPED)
_RESETREAS, _HFCLKRUN, _HFCLKSTAT, _LFCLKRUN, _LFCLKSTAT, _LFCLKSRCCOPY = (
    0x400,
    0x408,
    0x40C,
    0x414,
    0x418,
    0x41C,
)
_LFCLKSRC, _GPREGRET, _GPREGRET2, _HFXODEBOUNCE = 0x518, 0x51C, 0x520, 0x528
_POFCON, _CTIV, _TRACECONFIG, _DCDCEN, _DCDCEN0, _LFRCMODE = 0x510, 0x538, 0x55C, 0x578, 0x580, 0x5B4
APPROTECT_DISABLE = 0x558  # start-up code writes it for later builds of the chip
_RAMSTATUS, _USBREGSTATUS, _MAINREGSTATUS, _RAM_POWER = 0x428, 0x438, 0x640, range(0x900, 0x990, 16)
_SYSTEMOFF = 0x500
_RETAINED = (_RESETREAS, _GPREGRET, _GPREGRET2)
_RUNNING, _CRYSTAL = 1 << 16, 1

# Typical start-up times.
_HFXO_START_S, _LFRC_START_S, _LFXO_START_S, _CALIBRATION_S = 0.0004, 0.0006, 0.25, 0.017
_CALIBRATION_TIMER_STEP_S = 0.25


class ClockPower(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        status = (_HFCLKRUN, _LFCLKRUN, _LFCLKSTAT, _LFCLKSRCCOPY, *_RETAINED)
        settings = (_LFCLKSRC, _POFCON, _CTIV, _TRACECONFIG, _DCDCEN, _DCDCEN0, _LFRCMODE, APPROTECT_DISABLE)
        super().__init__(
            wiring,
            base,
            (_HFCLKSTARTED, _LFCLKSTARTED, _CALIBRATED, *_OTHER_EVENTS),
            dict.fromkeys(status + settings, 0)
            | dict.fromkeys(_RAM_POWER, 0xFFFF)
            | {_HFCLKSTAT: _RUNNING, _HFXODEBOUNCE: 0x10},
        )
        self.add_tasks(
            {
                0x000: self._start_fast,
                0x004: self._stop_fast,
                0x008: self._start_slow,
                0x00C: self._stop_slow,
                0x010: partial(self._after, _CALIBRATION_S, partial(self.raise_event, _CALIBRATED)),
                0x014: self._start_calibration_timer,
                0x018: self._stop_calibration_timer,
                0x078: _choose_latency,
                0x07C: _choose_latency,
                _SYSTEMOFF: partial(wiring.request_reset, SYSTEM_OFF),
            }
        )
        self.add_constants({_RAMSTATUS: 0xF, _MAINREGSTATUS: 0})
        self.readers[_USBREGSTATUS] = self._read_usb_supply
        self.add_write_one_to_clear(_RESETREAS)
        for offset in _RAM_POWER:
            self.add_set_and_clear(offset, offset + 4, offset + 8)
        self.slow_clock_users: list[Peripheral] = []
        self.slow_clock_runs = False
        self.last_reset = POWER_ON
        self.debug_is_powered = False  # at a debugger's request

    def reset(self) -> None:
        retained = {offset: self.values[offset] for offset in _RETAINED}
        super().reset()
        self.values.update(retained)
        self.slow_clock_runs = False

    def note_reset(self, reason: int) -> None:
        self.last_reset = reason
        if reason == POWER_ON:
            self.values.update(dict.fromkeys(_RETAINED, 0))
            self.debug_is_powered = False
        self.values[_RESETREAS] |= reason

    def plan(self) -> None:
        if self.values[INTEN] & event_bit(_USBDETECTED):
            self._read_usb_supply()

    def _read_usb_supply(self) -> int:
        self.wiring.gaps.note("a USB cable", Reliance.POSSIBLE)
        return 0

    def _start_calibration_timer(self) -> None:
        self._after((self.values[_CTIV] & 0x7F or 0x80) * _CALIBRATION_TIMER_STEP_S, self._calibration_due)
        self.raise_event(_CTSTARTED)

    def _stop_calibration_timer(self) -> None:
        self.timeline.cancel(self._calibration_due)
        self.raise_event(_CTSTOPPED)

    def _calibration_due(self) -> None:
        self.raise_event(_CTTO)

    def _after(self, seconds: float, action: Action) -> None:
        self.timeline.set_alarm(action, self.timeline.now() + round(seconds * TICKS_PER_S))

    def _start_fast(self) -> None:
        self.values[_HFCLKRUN] = 1
        self._after(_HFXO_START_S, self._fast_started)

    def _fast_started(self) -> None:
        self.values[_HFCLKSTAT] = _RUNNING | _CRYSTAL
        self.raise_event(_HFCLKSTARTED)

    def _stop_fast(self) -> None:
        self.timeline.cancel(self._fast_started)
        self.values.update({_HFCLKRUN: 0, _HFCLKSTAT: _RUNNING})

    def _start_slow(self) -> None:
        """The RC oscillator stands in until a crystal has settled."""
        source = self.values[_LFCLKSRC] & 3
        self.values.update({_LFCLKRUN: 1, _LFCLKSRCCOPY: source})
        self._after(_LFRC_START_S, self._rc_started)
        self._after(_LFXO_START_S if source == _CRYSTAL else _LFRC_START_S, self._slow_started)

    def _rc_started(self) -> None:
        self.values[_LFCLKSTAT] = _RUNNING
        self._run_slow_clock(True)

    def _slow_started(self) -> None:
        self.values[_LFCLKSTAT] = _RUNNING | self.values[_LFCLKSRCCOPY]
        self.raise_event(_LFCLKSTARTED)

    def _stop_slow(self) -> None:
        self.timeline.cancel(self._rc_started)
        self.timeline.cancel(self._slow_started)
        self.values.update({_LFCLKRUN: 0, _LFCLKSTAT: 0})
        self._run_slow_clock(False)

    def _run_slow_clock(self, runs: bool) -> None:
        for user in self.slow_clock_users:
            user.catch_up()
        self.slow_clock_runs = runs
        for user in self.slow_clock_users:
            user.plan()


def _choose_latency() -> None:
    """CONSTLAT and LOWPWR trade wake-up time for current. Waking takes no time here."""
