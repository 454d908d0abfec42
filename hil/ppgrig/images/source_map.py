"""From addresses and memory back to the source: lines, symbols and files. This reads DWARF, so it is slow."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ppgrig.images.debug_info import debug_info
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.spans import size_bytes, within

UNKNOWN_FILE = "(no debug information)"


@dataclass(frozen=True)
class MemoryUse:
    name: str
    flash_bytes: int
    ram_bytes: int


class SourceMap:
    """Where debug information is missing or damaged, it gives what the symbols alone can."""

    def __init__(self, elf: Elf) -> None:
        self._elf = elf

    def line_at(self, address: int) -> str | None:
        """As "file:line"."""
        return debug_info(self._elf).line_at(address & ~1, self._elf.function_at(address)) or None

    def describe(self, address: int) -> str:
        """As "function (file:line)", or as much of that as is known."""
        function = self._elf.function_at(address)
        if function is None:
            return f"{address:#010x}"
        innermost = debug_info(self._elf).scope_of(function).chain_at(address & ~1)[-1]
        return f"{innermost.name} ({self.line_at(address) or f'{address:#010x}'})"

    def memory_by_symbol(self) -> list[MemoryUse]:
        """Largest first."""
        return self._total((symbol.name, symbol) for symbol in self.sized_symbols())

    def memory_by_file(self) -> list[MemoryUse]:
        """Largest first. Inlined code counts for the file that it was compiled into."""
        return self._total((self.file_of(symbol), symbol) for symbol in self.sized_symbols())

    def file_of(self, symbol: Symbol) -> str:
        return debug_info(self._elf).file_of(symbol) or UNKNOWN_FILE

    def sized_symbols(self) -> Iterable[Symbol]:
        """One for each address, so that an alias is not counted again."""
        return {symbol.address: symbol for symbol in self._elf.symbols if symbol.size}.values()

    def bytes_of(self, symbol: Symbol) -> tuple[int, int]:
        """In flash and in RAM."""
        if (section := self._elf.section_at(symbol.address)) is None:
            return 0, 0
        ram_bytes = size_bytes(within([symbol.span], self._elf.static_ram)) if section.is_in_ram else 0
        return symbol.size if section.load_address is not None else 0, ram_bytes

    def _total(self, named: Iterable[tuple[str, Symbol]]) -> list[MemoryUse]:
        totals: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        for name, symbol in named:
            for memory, size in enumerate(self.bytes_of(symbol)):
                totals[name][memory] += size
        uses = [MemoryUse(name, *sizes) for name, sizes in totals.items()]
        return sorted(uses, key=lambda use: (-use.flash_bytes - use.ram_bytes, use.name))
