"""Answers about a file that are slow to find, kept from one command to the next."""

import hashlib
import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeVar

from ppgrig.files.atomic import write_atomically
from ppgrig.files.cache import cache_folder

_Answer = TypeVar("_Answer")


class Remembered:
    """A cache that is damaged or cannot be written only costs the time."""

    def __init__(self, topic: str, *sources: bytes) -> None:
        """`sources` are all that the answers depend on."""
        self._digest = hashlib.sha256(b"".join(sources)).digest()
        # There are 256 places, so the folder stays small however many builds pass through it.
        self._path = cache_folder() / topic / self._digest[:1].hex()
        self._answers: dict[Hashable, Any] = {}
        with suppress(Exception):  # unpickling may raise anything
            stored = self._path.read_bytes()
            if stored == self._sealed(pickled := stored[len(self._digest) :]):
                self._answers = pickle.loads(pickled)
        self._saved_count = len(self._answers)

    def answer(self, question: Hashable, find: Callable[[], _Answer]) -> _Answer:
        if question not in self._answers:
            self._answers[question] = find()
        found: _Answer = self._answers[question]
        return found

    def save(self) -> None:
        if len(self._answers) > self._saved_count:
            self._saved_count = len(self._answers)
            with suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self._path, self._sealed(pickle.dumps(self._answers.copy())))

    def _sealed(self, pickled: bytes) -> bytes:
        return hashlib.sha256(self._digest + pickled).digest() + pickled
