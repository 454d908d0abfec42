"""The virtual watch's current: the duty of its core, radio and LEDs, and its sensors' modes."""

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.power.summary import CurrentSummary
from ppgrig.power.table import ModelTable
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.radio import Radio
from ppgrig.virtual.sensors.sensor_board import SensorBoard
from ppgrig.virtual.timeline import TICKS_PER_S

_USUAL_LED_MA = 10
_USUAL_LED_DUTY = 0.0003 * 128  # pulses of 0.3 ms at 128 Hz


class RadioDuty:
    def __init__(self, board: VirtualBoard) -> None:
        self._radio, self._timeline = board.chip.wiring.first(Radio), board.chip.timeline
        self._before = self._timeline.now(), *self._radio.on_ticks()

    def shares(self) -> tuple[float, float]:
        """Of the time since this was last asked: receiving, and transmitting."""
        before, self._before = self._before, (self._timeline.now(), *self._radio.on_ticks())
        ticks, receiving, transmitting = (now - then for now, then in zip(self._before, before, strict=True))
        return receiving / max(ticks, 1), transmitting / max(ticks, 1)


class Supply:
    """What is drawn at this moment, and what has been drawn so far, in virtual time."""

    def __init__(self, board: VirtualBoard, sensors: SensorBoard, constants: ModelTable) -> None:
        self.board = board
        self.constants = constants
        self._sensors = sensors
        self._radio = RadioDuty(board)
        self._charge_mas = 0.0  # of all but the core
        self._counted_until_s = board.clock.monotonic()

    def sensor_load(self) -> tuple[float, float, float]:
        """The chips' own milliamps, the LEDs' while lit, and the share of the time for which they are."""
        ppg, imu, constants = self._sensors.ppg, self._sensors.imu, self.constants
        accelerometer_ma = constants.accelerometer_low_power_ma_per_hz * imu.accel_rate_hz
        if imu.accel_rate_hz and imu.accel_high_performance:
            accelerometer_ma = constants.accelerometer_ma
        chips_ma = (
            constants.imu_off_ma + accelerometer_ma + (constants.gyroscope_ma if imu.gyro_rate_hz else 0)
        )
        if not ppg.measuring:
            return chips_ma + constants.ppg_standby_ma, 0.0, 0.0
        return chips_ma + constants.ppg_measuring_ma, ppg.led_current_ma, ppg.led_duty

    def radio_load(self, duty: RadioDuty) -> tuple[float, float]:
        """Its mean and its peak milliamps."""
        currents_ma = self.constants.radio_rx_ma, self.constants.radio_tx_ma
        used = [(ma, share) for ma, share in zip(currents_ma, duty.shares(), strict=True) if share]
        return sum(ma * share for ma, share in used), max((ma for ma, _ in used), default=0.0)

    def charge_c(self) -> float:
        """The sensors count with their present settings for all the time since this was last asked."""
        now_s, activity = self.board.clock.monotonic(), self.board.activity()
        chips_ma, led_ma, led_duty = self.sensor_load()
        radio_ma, _ = self.radio_load(self._radio)
        self._charge_mas += (chips_ma + led_ma * led_duty + radio_ma) * (now_s - self._counted_until_s)
        self._counted_until_s = now_s
        awake_mas = self.constants.core_active_ma * activity.active_cycles / TICKS_PER_S
        return (awake_mas + self.constants.core_asleep_ma * activity.sleep_s + self._charge_mas) / 1000


class WatchCurrent:
    """The current of a watch that does this work in real time, however fast the signal was fed."""

    def __init__(self, supply: Supply, assumed_sensors: SensorsTable | None) -> None:
        """A signal that comes over the link leaves the chips off, so a watch's are assumed in their place."""
        self.summary = CurrentSummary()
        self._supply = supply
        self._assumed_sensors = assumed_sensors
        self._before = supply.board.activity()
        self._radio = RadioDuty(supply.board)
        self._t_s = 0.0

    def advance_to(self, t_s: float) -> None:
        if t_s <= self._t_s:
            return
        constants, activity = self._supply.constants, self._supply.board.activity()
        span_s, self._t_s = t_s - self._t_s, t_s
        active_s = (activity.active_cycles - self._before.active_cycles) / TICKS_PER_S
        # Firmware that stays awake while it waits for the host would do so between samples too.
        awake = min(active_s / span_s, 1.0) if activity.sleep_s > self._before.sleep_s else 1.0
        self._before = activity
        chips_ma, led_ma, led_duty = self._sensor_load()
        core_ma = constants.core_active_ma * awake + constants.core_asleep_ma * (1 - awake)
        radio_ma, radio_peak_ma = self._supply.radio_load(self._radio)
        self.summary.add_span(
            span_s,
            mean_ma=core_ma + chips_ma + led_ma * led_duty + radio_ma,
            peak_ma=(constants.core_active_ma if awake else core_ma) + chips_ma + led_ma + radio_peak_ma,
            floor_ma=(constants.core_asleep_ma if awake < 1 else core_ma) + chips_ma,
        )

    def _sensor_load(self) -> tuple[float, float, float]:
        if self._assumed_sensors is None:
            return self._supply.sensor_load()
        constants, led_ma = self._supply.constants, self._assumed_sensors.led_current_ma
        chips_ma = constants.imu_off_ma + constants.accelerometer_ma + constants.ppg_measuring_ma
        return chips_ma, _USUAL_LED_MA if led_ma == "auto" else led_ma, _USUAL_LED_DUTY
