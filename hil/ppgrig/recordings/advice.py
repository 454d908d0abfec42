"""What `ppgrig inspect` suggests: an offset for the reference, and the lines that keep the answers."""

from dataclasses import replace
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers.discovery import answers_for, read_source
from ppgrig.recordings.readers.references.offset import suggest_offset
from ppgrig.recordings.readers.side_file import as_arguments, as_toml_line, given_answers, side_file_of
from ppgrig.recordings.readers.source import QuestionError, Source

_SMALLEST_OFFSET_S = 0.75  # a pulse reaches the wrist a few tenths of a second after its beat

_Lines = list[tuple[str, str]]  # labels and texts


def advise(path: Path, options: ReadOptions, source: Source) -> _Lines:
    answers = answers_for(path, options).over(source.choices)
    lines = []
    if suggestion := suggest_offset(source):
        if not suggestion.fits:
            text = "unknown: the PPG hardly pulses at the reference's rate. Check that they belong together."
        elif suggestion.offset_s is None:
            text = "unknown: the heart rate changes too little for the PPG to show one"
        elif abs(suggestion.offset_s) < _SMALLEST_OFFSET_S:
            text = "none to add: the raw PPG is in step with the reference"
        else:
            offset_s = (answers.reference_offset_s or 0) + suggestion.offset_s
            answers = replace(answers, reference_offset_s=offset_s)
            text = f"the raw PPG fits the reference best with --reference-offset {offset_s:.12g}"
        lines.append(("Offset", text))
    return lines + _to_paste("Options", path, answers)


def lines_to_try(path: Path, options: ReadOptions, question: QuestionError) -> _Lines:
    """With the likeliest answer, and a place for the rate if that is the next question."""
    answers = question.likely.over(answers_for(path, options))
    needs_rate = question.needs_rate
    if not needs_rate:
        try:
            read_source(path, answers)
        except InputError as error:
            needs_rate = isinstance(error, QuestionError) and error.needs_rate
    return _to_paste("Try", path, answers, needs_rate=needs_rate)


def _to_paste(label: str, path: Path, answers: ReadOptions, *, needs_rate: bool = False) -> _Lines:
    if not given_answers(answers) and not needs_rate:
        return []
    side_file = side_file_of(path)
    return [
        (label, as_arguments(answers, needs_rate=needs_rate)),
        ("Side file", f"{side_file} keeps them, with this line:"),
        ("", as_toml_line(answers, side_file.parent, needs_rate=needs_rate)),
    ]
