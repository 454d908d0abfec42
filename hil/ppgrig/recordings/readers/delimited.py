"""CSV and its relatives: the format of any text file that is nothing more particular."""

from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import nrf_connect
from ppgrig.recordings.readers.source import Format, Source, is_text, read_head, read_text
from ppgrig.recordings.readers.table.contents import holds_ppg
from ppgrig.recordings.readers.table.recording import read_table

_PROSE_AND_CODE = {".md", ".rst", ".html", ".xml", ".json", ".toml", ".yaml", ".yml", ".py", ".m", ".c", ".h"}


def could_be_table(path: Path) -> bool:
    if path.suffix.lower() in _PROSE_AND_CODE or path.stem.lower().startswith(("readme", "license")):
        return False
    return not nrf_connect.is_log(path)


def _is_recording(path: Path) -> bool:
    return could_be_table(path) and holds_ppg(decode(read_head(path)), path)


def _read(path: Path, options: ReadOptions) -> Source:
    if nrf_connect.is_log(path):
        raise InputError(
            "it is an nRF Connect log of heart rates in bpm, not a PPG. Give the recording instead: "
            "a log in the same folder becomes its reference."
        )
    return read_table(read_text(path), path, options, "table")


DELIMITED = Format(
    lambda path, head: is_text(head), _read, _is_recording, nrf_connect.logs_for, seeks_motion=True
)
