"""A fixture's [power] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ppgrig.files.toml import Table

_Positive = Annotated[float, Field(gt=0)]
_Current = Annotated[float, Field(ge=0)]


class ModelTable(Table):
    """Constants of the virtual board's current. docs/power.md gives their sources."""

    core_active_ma: _Current = 3.3
    core_asleep_ma: _Current = 0.00316
    radio_rx_ma: _Current = 4.6
    radio_tx_ma: _Current = 4.8
    ppg_measuring_ma: _Current = 0.2
    ppg_standby_ma: _Current = 0.0008
    imu_off_ma: _Current = 0.003
    accelerometer_ma: _Current = 0.15
    accelerometer_low_power_ma_per_hz: _Current = 0.00041
    gyroscope_ma: _Current = 0.5


class PowerTable(Table):
    meter: Literal["ina219", "ina226", "ppk2", "joulescope"] | None = None
    supply_v: Annotated[float, Field(ge=0.8, le=5.0)] = 3.0
    battery_mah: _Positive = 110.0
    duration_s: _Positive = 60.0  # of the power pass, at most
    bus: str | int | None = None  # an INA's I2C bus, named as in [sensors]
    address: Annotated[int, Field(ge=0x40, le=0x4F)] = 0x40
    shunt_ohm: _Positive | None = None
    max_current_ma: _Positive = 100.0
    url: str | None = None  # a PPK2's serial port
    source: bool = False  # the PPK2 powers the board, at supply_v
    model: ModelTable = Field(default_factory=ModelTable)

    @model_validator(mode="after")
    def _require_wiring(self) -> Self:
        if self.meter in ("ina219", "ina226") and (self.bus is None or self.shunt_ohm is None):
            raise ValueError(f"an {self.meter.upper()} needs bus and shunt_ohm.")
        return self
