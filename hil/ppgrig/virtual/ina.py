"""Register-level models of the INA219 and INA226, with their own constants so that a driver's slip shows."""

from collections.abc import Callable

_INA219_CONVERSION_S = [84e-6, 148e-6, 276e-6, 532e-6] * 2 + [532e-6 * 2**power for power in range(8)]
_INA226_CONVERSION_S = [140e-6, 204e-6, 332e-6, 588e-6, 1100e-6, 2116e-6, 4156e-6, 8244e-6]
_INA226_AVERAGES = [1, 4, 16, 64, 128, 256, 512, 1024]


class InaModel:
    """Measures whatever `charge_c`, the charge drawn so far, says. It is asked only when the bus is used."""

    def __init__(
        self,
        part: str,
        shunt_ohm: float,
        supply_v: float,
        now_s: Callable[[], float],
        charge_c: Callable[[], float],
    ) -> None:
        self._is_219 = part == "ina219"
        self._shunt_ohm = shunt_ohm
        self._supply_v = supply_v
        self._now_s = now_s
        self._charge_c = charge_c
        self._pointer = self._shunt_steps = 0
        self._ready = False
        self._configure(0x8000)

    def write(self, data: bytes) -> None:
        self._pointer = data[0] if data else self._pointer
        if len(data) == 3 and self._pointer == 0:
            self._configure(int.from_bytes(data[1:], "big"))

    def read(self, count: int) -> bytes:
        self._convert()
        if self._is_219:
            values = {2: round(self._supply_v / 0.004) << 3 | self._ready << 1}
        else:
            values = {2: round(self._supply_v / 0.00125), 6: self._ready << 3, 0xFE: 0x5449, 0xFF: 0x2260}
        values |= {0: self._configuration, 1: self._shunt_steps & 0xFFFF}
        if self._pointer == (3 if self._is_219 else 6):
            self._ready = False
        # Current and power read 0, as they do until the chip is calibrated.
        return values.get(self._pointer, 0).to_bytes(2, "big").ljust(count, b"\xff")[:count]

    def _configure(self, value: int) -> None:
        self._configuration = (0x399F if self._is_219 else 0x4127) if value & 0x8000 else value
        self._ready = False
        self._shunt_steps = 0
        self._began = self._seen = (self._now_s(), self._charge_c())

    def _convert(self) -> None:
        (then_s, then_c), self._seen = self._seen, (self._now_s(), self._charge_c())
        now_s, now_c = self._seen
        period_s = self._period_s()
        while self._configuration & 0b101 == 0b101 and (end_s := self._began[0] + period_s) <= now_s:
            end_c = then_c + (now_c - then_c) * (end_s - then_s) / (now_s - then_s)
            shunt_v = self._shunt_ohm * (end_c - self._began[1]) / period_s
            most = 4000 << (self._configuration >> 11 & 3) if self._is_219 else 32767
            self._shunt_steps = max(-most, min(most, round(shunt_v / (10e-6 if self._is_219 else 2.5e-6))))
            self._began, self._ready = (end_s, end_c), True

    def _period_s(self) -> float:
        bits, with_bus = self._configuration, self._configuration >> 1 & 1
        if self._is_219:
            return _INA219_CONVERSION_S[bits >> 3 & 15] + with_bus * _INA219_CONVERSION_S[bits >> 7 & 15]
        once_s = _INA226_CONVERSION_S[bits >> 3 & 7] + with_bus * _INA226_CONVERSION_S[bits >> 6 & 7]
        return once_s * _INA226_AVERAGES[bits >> 9 & 7]
