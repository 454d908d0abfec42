"""The registers of the memory protection unit, which has eight regions."""

from ppgrig.virtual.registers import RegisterPage

_TYPE, _CTRL, _RNR, _RBAR = 0xD90, 0xD94, 0xD98, 0xD9C
_REGION_COUNT, _ALIAS_COUNT = 8, 4
_VALID = 1 << 4


class Mpu:
    def __init__(self, page: RegisterPage) -> None:
        page.add_constants({_TYPE: _REGION_COUNT << 8})
        page.readers |= {_CTRL: lambda: self._control, _RNR: lambda: self._selected}
        page.writers |= {_CTRL: self._write_control, _RNR: self._select}
        for base in range(_RBAR, _RBAR + 8 * _ALIAS_COUNT, 8):
            page.readers[base] = lambda: self._bases[self._selected] | self._selected
            page.readers[base + 4] = lambda: self._attributes[self._selected]
            page.writers[base], page.writers[base + 4] = self._write_base, self._write_attributes
        self.reset()

    def reset(self) -> None:
        self._control = self._selected = 0
        self._bases, self._attributes = [0] * _REGION_COUNT, [0] * _REGION_COUNT

    def _write_control(self, value: int) -> None:
        self._control = value & 7

    def _select(self, value: int) -> None:
        self._selected = value % _REGION_COUNT

    def _write_base(self, value: int) -> None:
        if value & _VALID:
            self._select(value)
        self._bases[self._selected] = value & ~0x1F

    def _write_attributes(self, value: int) -> None:
        self._attributes[self._selected] = value & 0x173F_FF3F
