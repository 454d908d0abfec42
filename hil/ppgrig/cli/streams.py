"""Standard output and error that nobody reads. Losing them must not change the verdict or stop the night."""

import errno
import io
import os
import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_NO_READER = (errno.EPIPE, errno.EBADF, errno.ECONNRESET, errno.EINVAL)  # the last is Windows' broken pipe


class _Unheard(io.FileIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _NO_READER:
                raise
            return memoryview(data).nbytes


def protect_streams() -> None:
    sys.stdout = _protected(sys.stdout, sys.__stdout__, 1)
    sys.stderr = _protected(sys.stderr, sys.__stderr__, 2)


def _protected(stream: TextIO | None, original: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:
        # Closed. Its number is filled too, or the next file to be opened would get what libraries print.
        os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), descriptor)
        os.set_inheritable(descriptor, True)
        return os.fdopen(nowhere, "w", errors="replace")
    if stream is not original or stream.isatty():
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
        return stream
    file = io.BufferedWriter(_Unheard(descriptor, "w", closefd=False))
    # A log that is not in Unicode must not cost the verdict either.
    return io.TextIOWrapper(file, stream.encoding, "replace", line_buffering=True)
