"""Budget files: upper limits on what an image may cost."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field, create_model

from ppgrig.errors import InputError
from ppgrig.figures import FIGURES, Limit
from ppgrig.files.named import find_toml, shipped_files
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import Document, load_toml

_FOLDER = shipped_folder("fixtures") / "budgets"
_KEYS = [name for name, figure in FIGURES.items() if figure.section != "accuracy"]
_Ceiling = Annotated[float, Field(ge=0, strict=True)]
_BudgetFile: type[Document] = create_model(
    "BudgetFile",
    __base__=Document,
    **dict.fromkeys(_KEYS, (_Ceiling | None, None)),  # type: ignore[call-overload]
)


@dataclass(frozen=True)
class Budget:
    name: str
    limits: tuple[Limit, ...]


def load_budget(name_or_path: str) -> Budget:
    path = find_toml(name_or_path, _FOLDER, "budget")
    ceilings = load_toml(path, _BudgetFile).model_dump(exclude={"version"}, exclude_none=True)
    if not ceilings:
        raise InputError(f"{path} sets no limit, so everything would pass. Add one of: {', '.join(_KEYS)}.")
    return Budget(path.stem, tuple(Limit(figure, value) for figure, value in ceilings.items()))


def shipped_budgets() -> dict[str, Path]:
    return shipped_files(_FOLDER)
