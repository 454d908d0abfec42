"""Setting up the LSM6DSL and reading its latest values."""

import time

from ppgdrivers.bus import Bus, transport_for
from ppgdrivers.clock import Clock, wait_for
from ppgdrivers.errors import ChipError, NackError, SettingError
from ppgdrivers.lsm6dsl import register_map as reg
from ppgdrivers.lsm6dsl.fifo import Fifo, FifoSettings
from ppgdrivers.lsm6dsl.register_map import DataReady, Interrupt, Register, Vector
from ppgdrivers.lsm6dsl.self_test import SelfTest, run_self_test
from ppgdrivers.lsm6dsl.settings import ImuSettings
from ppgdrivers.lsm6dsl.timer import Timer
from ppgdrivers.registers import BusCounts, Registers

_RESET_TIMEOUT_S = 0.1
_BOOT_S = 0.015
_GYRO_START_S = 0.08
_SETTLING_SAMPLES = 2
_OVERDUE_SAMPLES = 3

_LPF1_DIVISORS = {2: 0, 4: 1}
_LPF2_DIVISORS = {9: 2, 50: 0, 100: 1, 400: 3}
_HIGH_PASS_DIVISORS = {4: 0, 9: 2, 100: 1, 400: 3}
_ANALOG_BANDWIDTHS_HZ = {400: 1, 1500: 0}
_GYRO_HIGH_PASS_HZ = {None: 0, 0.016: 0, 0.065: 1, 0.26: 2, 1.04: 3}
_GYRO_LOW_PASS_TYPES = {None: 0, 0: 0, 1: 1, 2: 2, 3: 3}
_INTERRUPT_PINS = {1: Register.INT1_CTRL, 2: Register.INT2_CTRL}
_WIRING = "Check power and ground, that SDA and SCL are not swapped, the pull-ups, and that CS is tied high."


class LSM6DSL:
    def __init__(self, bus: Bus, address: int = 0x6A, *, clock: Clock = time, retries: int = 2) -> None:
        if address not in reg.ADDRESSES:
            given = f"0x{address:02X}" if isinstance(address, int) else repr(address)
            raise SettingError(f"LSM6DSL: address cannot be {given}. Use 0x6A (SA0 low) or 0x6B (SA0 high).")
        self._registers = Registers(bus, "LSM6DSL", address, clock, retries, _WIRING)
        self._bus = bus
        self._address = address
        self._clock = self._registers.clock
        self._settings: ImuSettings | None = None
        self._timer: Timer | None = None
        self._fifo: Fifo | None = None
        self._had_data_s = 0.0

    @property
    def bus_counts(self) -> BusCounts:
        return self._registers.counts

    @property
    def settings(self) -> ImuSettings:
        if self._settings is None:
            raise ChipError(f"{self._registers.name} is not measuring. Call start() first.")
        return self._settings

    def identify(self) -> None:
        try:
            self._registers.expect_id(Register.WHO_AM_I, reg.IDENTITY)
        except NackError as error:
            other = self._address ^ 1
            if not self._answers_at(other):
                raise
            raise NackError(
                f"{self._registers.where(Register.WHO_AM_I)} was not acknowledged (NACK), but an LSM6DSL "
                f"answers at the other address. Use 0x{other:02X}, or change the SA0 pin."
            ) from error

    def reset(self) -> None:
        """Return every setting to its default, with both sensors off."""
        self._settings = self._timer = None
        self._retire_fifo("the chip was stopped or started again")
        self._registers.write(Register.CTRL3_C, reg.SW_RESET.mask | reg.AUTO_INCREMENT.mask)
        if not wait_for(self._clock, lambda: not self._registers.get(reg.SW_RESET), _RESET_TIMEOUT_S):
            raise ChipError(
                f"{self._registers.where(Register.CTRL3_C)} is still resetting after {_RESET_TIMEOUT_S:g} s. "
                "Check the supply, and switch the chip's power off and on."
            )
        self._clock.sleep(_BOOT_S)
        self._registers.write_checked(Register.CTRL3_C, reg.BLOCK_DATA_UPDATE.mask | reg.AUTO_INCREMENT.mask)

    def stop(self) -> None:
        """Power both sensors and the FIFO down."""
        self.reset()

    def start(
        self,
        accel_range_g: int = 2,
        *,
        accel_rate_hz: float = 104,
        gyro_range_dps: int = 250,
        gyro_rate_hz: float = 104,
        accel_high_performance: bool = True,
        gyro_high_performance: bool = True,
    ) -> None:
        """Returns once the outputs are valid. A rate of 0 leaves that sensor off."""
        code = self._registers.code
        fields = {
            reg.ACCEL_LOW_POWER: int(not accel_high_performance),
            reg.GYRO_LOW_POWER: int(not gyro_high_performance),
            reg.ACCEL_RANGE: code("accel_range_g", accel_range_g, reg.ACCEL_RANGES_G),
            reg.ACCEL_RATE: code("accel_rate_hz", accel_rate_hz, reg.ACCEL_RATES_HZ),
            reg.GYRO_RANGE: code("gyro_range_dps", gyro_range_dps, reg.GYRO_RANGES_DPS),
            reg.GYRO_RATE: code("gyro_rate_hz", gyro_rate_hz, reg.RATES_HZ),
        }
        if accel_high_performance and accel_rate_hz not in reg.RATES_HZ:
            raise SettingError(
                f"{self._registers.name}: accel_rate_hz={accel_rate_hz} needs accel_high_performance=False, "
                "or the chip would run at 12.5 Hz."
            )
        self.identify()
        self.reset()
        self._registers.update(fields)
        settling_s = [_SETTLING_SAMPLES / rate_hz for rate_hz in (accel_rate_hz, gyro_rate_hz) if rate_hz]
        self._clock.sleep(max(settling_s, default=0) + (_GYRO_START_S if gyro_rate_hz else 0))
        self._had_data_s = self._clock.monotonic()
        self._settings = ImuSettings(
            accel_range_g,
            accel_rate_hz,
            gyro_range_dps,
            gyro_rate_hz,
            accel_high_performance,
            gyro_high_performance,
        )

    def read_settings(self) -> ImuSettings:
        """The settings as the chip holds them now."""
        setting = self._registers.setting
        return ImuSettings(
            setting(reg.ACCEL_RANGE, reg.ACCEL_RANGES_G),
            setting(reg.ACCEL_RATE, reg.ACCEL_RATES_HZ),
            setting(reg.GYRO_RANGE, reg.GYRO_RANGES_DPS),
            setting(reg.GYRO_RATE, reg.RATES_HZ),
            not self._registers.get(reg.ACCEL_LOW_POWER),
            not self._registers.get(reg.GYRO_LOW_POWER),
        )

    @property
    def acceleration(self) -> Vector:
        """x, y and z in m/s²."""
        self._require_on("accel_rate_hz", self.settings.accel_rate_hz)
        return reg.acceleration(self._read_output(Register.OUTX_L_XL, 6), self.settings.accel_range_g)

    @property
    def gyro(self) -> Vector:
        """x, y and z in rad/s."""
        self._require_on("gyro_rate_hz", self.settings.gyro_rate_hz)
        return reg.angular_rate(self._read_output(Register.OUTX_L_G, 6), self.settings.gyro_range_dps)

    @property
    def temperature(self) -> float:
        """The die's, in °C."""
        self._require_on("accel_rate_hz", self.settings.accel_rate_hz or self.settings.gyro_rate_hz)
        return 25 + int.from_bytes(self._read_output(Register.OUT_TEMP_L, 2), "little", signed=True) / 256

    @property
    def data_ready(self) -> DataReady:
        ready = DataReady(self._registers.read(Register.STATUS_REG)[0] & 0b111)
        rate_hz = max(self._settings.accel_rate_hz, self._settings.gyro_rate_hz) if self._settings else 0
        if ready:
            self._had_data_s = self._clock.monotonic()
        elif (self._clock.monotonic() - self._had_data_s) * rate_hz > _OVERDUE_SAMPLES:
            self._registers.require_kept(reg.BLOCK_DATA_UPDATE)
        return ready

    def set_accel_filter(
        self,
        *,
        low_pass_divisor: int = 2,
        high_pass_divisor: int | None = None,
        analog_bandwidth_hz: int = 1500,
    ) -> None:
        """A cut-off is the sample rate over its divisor."""
        code = self._registers.code
        low_pass = code("low_pass_divisor", low_pass_divisor, _LPF1_DIVISORS | _LPF2_DIVISORS)
        uses_lpf2 = low_pass_divisor in _LPF2_DIVISORS
        cutoff = low_pass if uses_lpf2 else 0
        if high_pass_divisor is not None:
            # The second low-pass and the high-pass are two outputs of one filter.
            code("low_pass_divisor with a high-pass", low_pass_divisor, _LPF1_DIVISORS)
            cutoff = code("high_pass_divisor", high_pass_divisor, _HIGH_PASS_DIVISORS)
        analog = code("analog_bandwidth_hz", analog_bandwidth_hz, _ANALOG_BANDWIDTHS_HZ)
        self._registers.update(
            {
                reg.ACCEL_ANALOG_BANDWIDTH: analog,
                reg.ACCEL_LPF1: 0 if uses_lpf2 else low_pass,
                reg.ACCEL_LPF2_ON: int(uses_lpf2),
                reg.ACCEL_HIGH_PASS_ON: int(high_pass_divisor is not None),
                reg.ACCEL_CUTOFF: cutoff,
            }
        )

    def set_gyro_filter(self, *, high_pass_hz: float | None = None, low_pass_type: int | None = None) -> None:
        """`low_pass_type` is the datasheet's FTYPE, whose bandwidth depends on the rate. None is off."""
        code = self._registers.code
        self._registers.update(
            {
                reg.GYRO_HIGH_PASS_CUTOFF: code("high_pass_hz", high_pass_hz, _GYRO_HIGH_PASS_HZ),
                reg.GYRO_HIGH_PASS_ON: int(high_pass_hz is not None),
                reg.GYRO_LPF1_TYPE: code("low_pass_type", low_pass_type, _GYRO_LOW_PASS_TYPES),
                reg.GYRO_LPF1_ON: int(low_pass_type is not None),
            }
        )

    def set_gyro_sleep(self, asleep: bool) -> None:
        """A sleeping gyroscope gives no new values, but wakes faster than one that is off."""
        self._registers.update({reg.GYRO_SLEEP: int(asleep)})

    def route_interrupts(self, pin: int, sources: Interrupt) -> None:
        register = Register(self._registers.code("pin", pin, _INTERRUPT_PINS))
        self._registers.write_checked(register, sources)

    def set_interrupt_pins(
        self, *, active_low: bool = False, open_drain: bool = False, pulsed: bool = False
    ) -> None:
        """How both pins signal. Data-ready is latched unless `pulsed`."""
        self._registers.update(
            {reg.ACTIVE_LOW: int(active_low), reg.OPEN_DRAIN: int(open_drain), reg.DRDY_PULSED: int(pulsed)}
        )

    def start_timer(self, tick_s: float = 25e-6) -> None:
        """Start the chip's 24-bit timestamp from zero."""
        tick = self._registers.code("tick_s", tick_s, reg.TIMER_TICKS_S)
        self._registers.update({reg.TIMER_TICK: tick, reg.TIMER_ON: 1, reg.FUNCTIONS_ON: 1})
        self._timer = Timer(self._registers, tick_s)
        if self._fifo is not None:
            self._fifo._follow(self._timer)

    @property
    def timestamp_s(self) -> float:
        """By the chip's own clock. It wraps after 2**24 ticks."""
        return self._running_timer().read_s()

    def start_fifo(self, settings: FifoSettings | None = None) -> Fifo:
        """Empty the FIFO and start filling it, by default with every sample of each running sensor."""
        settings = settings or FifoSettings()
        tick_s = self._running_timer().tick_s if settings.timestamps else 0.0
        fifo = Fifo(self._registers, self.settings, settings, tick_s)
        if self._timer is not None:
            fifo._follow(self._timer)
        self._retire_fifo("start_fifo() was called again")
        self._fifo = fifo
        return fifo

    def self_test(self) -> SelfTest:
        """ST's procedure, for which the chip must lie still. It leaves the chip reset."""
        self.identify()
        self.reset()
        return run_self_test(self._registers)

    def _answers_at(self, address: int) -> bool:
        try:
            return (
                transport_for(self._bus, self._clock).read(address, Register.WHO_AM_I, 1)[0] == reg.IDENTITY
            )
        except OSError:
            return False

    def _read_output(self, register: Register, count: int) -> bytes:
        data = self._registers.read(register, count)
        if not any(data):
            self._registers.require_kept(reg.BLOCK_DATA_UPDATE)
        return data

    def _retire_fifo(self, cause: str) -> None:
        if self._fifo is not None:
            self._fifo._retire(cause)
        self._fifo = None

    def _running_timer(self) -> Timer:
        if self._timer is None:
            raise SettingError(f"{self._registers.name}: the timer is off. Call start_timer() first.")
        return self._timer

    def _require_on(self, setting: str, rate_hz: float) -> None:
        if not rate_hz:
            raise SettingError(
                f"{self._registers.name}: that sensor is off. Give start() a {setting} above 0."
            )
