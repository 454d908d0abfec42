"""Which source defines a symbol of the C or C++ library: one of firmware/runtime/, musl's or libc++'s."""

import re
from pathlib import Path

from ppgrig.files.shipped import shipped_folder

# Symbols are as the linker prints them, which is demangled.
_OURS = {
    "heap.c": r"(m|c|re|aligned_)alloc|free|(posix_)?memalign|strn?dup",
    "new.c": r"operator (new|delete).*|std::nothrow",
    "print.c": r"(v|f?i?)printf|f?puts|f?putc|putchar|fwrite|fflush|std(out|err)|_impure_ptr",
    "format.c": r"__(un)?lockfile|__stdio_exit_needed|wctomb|mbrtowc|mbsinit|strerror|___errno_location",
    "foreign.c": (
        r"__errno|__assert_func|__aeabi_(assert|atexit|errno_addr)|__dso_handle|_?exit|atexit|__stack_chk_.*"
        r"|__cxa_(atexit|guard_.*|(begin|end)_catch|end_cleanup|rethrow|throw_bad_array_new_length)"
        r"|_Unwind_Resume|std::__throw_.*|_ctype_|vtable for __cxxabiv1::__(si_|vmi_)?class_type_info"
    ),
}
_BUNDLED = {
    "libcxx/src/algorithm.cpp": r".*::__sort<.*",
    "libcxx/src/hash.cpp": r"std::__1::__next_prime.*",
    "libcxx/src/memory.cpp": r".*std::__1::(__shared_(weak_)?count|align\().*",
    "libcxx/src/string.cpp": r".*std::__1::(basic_string<|to_string\(|sto[ilfd]\().*",
    "libcxx/src/valarray.cpp": r"std::__1::valarray<.*",
    "libc/musl/src/math/pow_data.c": r"__pow_log_data",
    "libc/musl/src/math/powf_data.c": r"__powf_log2_data",
    "libc/musl/src/stdio/fwrite.c": r"__fwritex",
    "libc/musl/src/stdlib/strtod.c": r"strto(f|l?d)",
    "libc/musl/src/internal/shgetc.c": r"__shlim",
    "libc/musl/src/stdio/{}.c": r"v?a?sn?printf|vfprintf|v?sscanf|vfscanf|__towrite|__toread|__uflow",
}
_MUSL_FOLDERS = ("math", "complex", "internal", "stdlib")
_MUSL_SYSTEM_FILES = ("libc", "vdso", "version")


def sources_of(symbol: str, library_folder: Path) -> list[Path]:
    runtime = shipped_folder("firmware") / "runtime"
    found = [runtime / name for name, symbols in _OURS.items() if re.fullmatch(symbols, symbol)]
    found += [
        library_folder / name.format(symbol)
        for name, symbols in _BUNDLED.items()
        if re.fullmatch(symbols, symbol)
    ]
    if not found and symbol.isidentifier() and symbol not in _MUSL_SYSTEM_FILES:
        stems = (symbol, symbol.lstrip("_"))
        found = [library_folder / f"libc/musl/src/{f}/{stem}.c" for f in _MUSL_FOLDERS for stem in stems]
    return [path for path in found if path.is_file()][:1]
