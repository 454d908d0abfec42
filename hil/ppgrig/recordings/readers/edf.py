"""European Data Format (EDF, EDF+ and BDF), through edfio."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import clocks
from ppgrig.recordings.readers.channels import Channel, read_channels
from ppgrig.recordings.readers.source import Format, Source, check_rate_agrees, read_head

# The version, two text fields, and the start date and time.
_HEADER = re.compile(rb"(?:0 {7}|\xffBIOSEMI)[^\n]{160}(?:[ \d]\d\D[ \d]\d\D..){2}")


def _read(path: Path, options: ReadOptions) -> Source:
    import edfio

    with warnings.catch_warnings(record=True) as remarks:  # a file cut short loads, with a warning
        warnings.simplefilter("always", UserWarning)
        read = edfio.read_bdf if read_head(path).startswith(b"\xff") else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError("it is a discontinuous EDF+D file. Export each continuous part by itself.")
        channels = [
            Channel(
                signal.label,
                signal.physical_dimension,
                signal.sampling_frequency,
                signal.samples_per_data_record * edf.num_data_records,
                partial(getattr, signal, "data"),
            )
            for signal in edf.signals
        ]
        source = read_channels(channels, path, options, "EDF")
        check_rate_agrees(source.recording.rate_hz, options, "it states")
        with suppress(ValueError):  # the date is left out of an anonymous file, which then has a made-up time
            start = datetime.combine(edf.startdate, edf.starttime, UTC)
            source = replace(source, clock=clocks.starting_at(start.timestamp(), "local"))
    return source.with_notes(*(str(r.message) for r in remarks if r.category is UserWarning))


EDF = Format(lambda path, head: _HEADER.match(head) is not None, _read)
