"""Users' TOML files, checked against a schema, with errors that name the key and the fix."""

import logging
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from ppgrig.errors import InputError
from ppgrig.files.code_pages import foreign_code_page
from ppgrig.files.names import suggest
from ppgrig.files.printable import one_line
from ppgrig.files.text import decode, read_bytes

_LIMIT_BYTES = 4_000_000


class Table(BaseModel):
    """A TOML table. An unknown key is an error, since a misspelt limit would otherwise pass unseen."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = {field.alias or name for name, field in cls.model_fields.items()}
            for key in table:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return table


class Document(Table):
    """The top level of a versioned file."""

    version: int = 1

    @field_validator("version")
    @classmethod
    def _refuse_other_versions(cls, version: int) -> int:
        if version != 1:
            raise ValueError(f"this ppgrig reads format version 1, not {version}. Upgrade ppgrig.")
        return version


TableT = TypeVar("TableT", bound=Table)


def read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, _LIMIT_BYTES)
    text = decode(data)
    if code_page := foreign_code_page(data):
        _check_only_comments_suffer(path, text, code_page)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Escaped, so that a no-break space or a curly quote can be seen.
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1][:80] if where else ""
        raise InputError(
            f"{path} is not valid TOML: {error}{f' in {line!a}' if line else ''}. Write each line as "
            "key = value, with plain spaces and quotes, and numbers like 66_000 or 0.8."
        ) from error


def _check_only_comments_suffer(path: Path, text: str, code_page: str) -> None:
    message = f"{path} is not UTF-8: its encoding is a code page, perhaps {code_page}. Save it as UTF-8."
    with suppress(ValueError, RecursionError):
        if repr(tomllib.loads(text)) == ascii(tomllib.loads(re.sub(r"[^\0-\x7f]", "?", text))):
            logging.getLogger(__name__).warning("Warning: %s", one_line(message))
            return
    raise InputError(message)


def load_toml(path: Path, schema: type[TableT]) -> TableT:
    return validate(read_toml(path), schema, path)


def validate(table: dict[str, Any], schema: type[TableT], path: Path) -> TableT:
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{path}: " + " ".join(map(_describe, error.errors()))) from error


def _describe(problem: ErrorDetails) -> str:
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"add the key '{key}'."
    if problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
    else:
        message = f"{problem['msg'].replace('Input should', 'must', 1)}, not {problem['input']!r}."
    return f"{key}: {message}" if key else message
