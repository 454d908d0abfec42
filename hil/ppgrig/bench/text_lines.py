"""Whole lines from a terminal's bytes, without the colours, the cursor's moves and a shell's prompt."""

import re

LONGEST_LINE_BYTES = 16_384

# A display that is drawn again from its top left corner has no line ends.
_LINE_END = re.compile(rb"[\r\n]+|\x1b\[[0-9;]*H")
_MAY_END_LINE = re.compile(rb"[\r\nH]")
_ERASED = re.compile(r".*\x1b\[\d*D\x1b\[0?[JK]")  # a shell takes its prompt back before it prints a log line
_ESCAPE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b[0-~]|\x00")
_RTT_TERMINAL = re.compile(rb"\xff[0-9A-F]")
_PROMPT = re.compile(r"^(?:\w+:~\$ )+")


class TextLines:
    def __init__(self) -> None:
        self.overlong = 0  # lines that were left out, since a part of one could be misread
        self._partial = b""

    def take(self, data: bytes) -> list[str]:
        if not _MAY_END_LINE.search(data):
            self._partial = (self._partial + data)[-(LONGEST_LINE_BYTES + 1) :]
            return []
        *whole, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[-(LONGEST_LINE_BYTES + 1) :]
        kept = [raw for raw in whole if len(raw) <= LONGEST_LINE_BYTES]
        self.overlong += len(whole) - len(kept)
        return [line for line in map(_plain, kept) if line]


def _plain(raw: bytes) -> str:
    text = _RTT_TERMINAL.sub(b"", raw).decode(errors="replace")
    if erased := _ERASED.match(text):
        text = text[erased.end() :]
    return _PROMPT.sub("", _ESCAPE.sub("", text))
