"""Naming the code page of a text that is neither Unicode nor Western."""

import re

from ppgrig.files.text import is_unicode

# Western text has its accents one or two at a time, and no superscripts in the midst of a word.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{3}|[\x80-\xff]{4}|[a-z][\xb3\xb9\xbf][a-z]|(?<![\w\x80-\xff])\xb3[a-z]"
)
# Each with the bytes of its most frequent letters. Where two fit alike, the first is named.
_CODE_PAGES = {
    "cp932 (Shift JIS)": rb"[\x81-\x98][\x40-\xfc]",
    "cp949 (Korean)": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp1251 (Cyrillic)": rb"[\xc0-\xdf]?[\xe0-\xff]+",
    "cp936 (GBK)": rb"[\xa1-\xd7][\xa1-\xfe]",
    "cp950 (Big5)": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
}
_CENTRAL_EUROPEAN = "cp1250 (Central European)"


def foreign_code_page(data: bytes) -> str | None:
    """The likeliest one. A few words cannot prove it, so it is only ever shown, and never used to read."""
    if is_unicode(data) or not _NOT_WESTERN.search(data):
        return None
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x98].[\x81-\x98]", data):
        return _CENTRAL_EUROPEAN
    return min(
        _CODE_PAGES, key=lambda name: sum(byte > 0x7F for byte in re.sub(_CODE_PAGES[name], b"", data))
    )
