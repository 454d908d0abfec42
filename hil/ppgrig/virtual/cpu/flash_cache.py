"""The flash controller's registers for the instruction cache, which native/flash.c models."""

from functools import partial

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import WORD_MASK, RegisterPage

_ICACHECNF, _IHIT, _IMISS = 0x540, 0x548, 0x54C
_CACHEEN, _CACHEPROFEN = 1, 1 << 8


def add_cache_registers(nvmc: RegisterPage, meter: Meter) -> None:
    def configure(value: int) -> None:
        nvmc.values[_ICACHECNF] = value & (_CACHEEN | _CACHEPROFEN)
        meter.configure_cache(bool(value & _CACHEEN), bool(value & _CACHEPROFEN))

    def count(name: str) -> int:
        if nvmc.values[_ICACHECNF] & _CACHEPROFEN and not meter.flash_waits:
            raise Unsupported("the cache's hits and misses, unless flash wait states are on")
        return min(int(getattr(meter, name)), WORD_MASK)

    nvmc.writers[_ICACHECNF] = configure
    for offset, name in ((_IHIT, "cache_hits"), (_IMISS, "cache_misses")):
        nvmc.readers[offset], nvmc.writers[offset] = partial(count, name), partial(setattr, meter, name)
        nvmc.restless.add(offset)
