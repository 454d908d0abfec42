"""Finds a file's format from its content."""

from pathlib import Path

from ppgrig.recordings.readers.banglejs import BANGLEJS
from ppgrig.recordings.readers.dalia import DALIA
from ppgrig.recordings.readers.delimited import DELIMITED
from ppgrig.recordings.readers.edf import EDF
from ppgrig.recordings.readers.embraceplus import EMBRACEPLUS
from ppgrig.recordings.readers.emotibit import EMOTIBIT
from ppgrig.recordings.readers.empatica import E4_FILES, E4_ZIP
from ppgrig.recordings.readers.matlab import MATLAB
from ppgrig.recordings.readers.opensignals import OPENSIGNALS
from ppgrig.recordings.readers.polar import POLAR
from ppgrig.recordings.readers.source import Format, read_head
from ppgrig.recordings.readers.wfdb_record import WFDB
from ppgrig.recordings.readers.workbook import WORKBOOK

# The more particular come first: a workbook is a zip, and a Polar log is a table.
_BINARY = (MATLAB, EDF, WFDB, DALIA, EMBRACEPLUS, WORKBOOK, E4_ZIP)
_FORMATS = (*_BINARY, E4_FILES, POLAR, BANGLEJS, OPENSIGNALS, EMOTIBIT, DELIMITED)


def format_of(path: Path) -> Format | None:
    head = read_head(path)
    return next((known for known in _FORMATS if known.recognises(path, head)), None)
