"""CSV and its relatives: the format of any text file that is nothing more particular."""

from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import nrf_connect
from ppgrig.recordings.readers.source import Format, Source, read_head, read_text
from ppgrig.recordings.readers.table.recording import holds_ppg, read_table

_PROSE_AND_CODE = {".md", ".rst", ".html", ".xml", ".json", ".toml", ".yaml", ".yml", ".py", ".m", ".c", ".h"}


def _is_text(path: Path, head: bytes) -> bool:
    text = decode(head[:2048])
    return sum(character < " " and character not in "\t\n" for character in text) <= len(text) // 100


def _is_recording(path: Path) -> bool:
    if path.suffix.lower() in _PROSE_AND_CODE or path.stem.lower().startswith(("readme", "license")):
        return False
    return not nrf_connect.is_log(path) and holds_ppg(decode(read_head(path)))


def _read(path: Path, options: ReadOptions) -> Source:
    if nrf_connect.is_log(path):
        raise InputError(
            "it is an nRF Connect log of heart rates in bpm, not a PPG. Give the recording instead: "
            "a log in the same folder becomes its reference."
        )
    return read_table(read_text(path), path, options, "table")


DELIMITED = Format(_is_text, _read, _is_recording, nrf_connect.logs_for)
