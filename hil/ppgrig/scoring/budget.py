"""Budget files: limits on what an image may cost, and on how well it must read."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import create_model

from ppgrig.errors import InputError
from ppgrig.figures import FIGURES, Limit
from ppgrig.files.named import find_toml, shipped_files
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import Document, load_toml
from ppgrig.limit_values import LimitValue, limits_in

_FOLDER = shipped_folder("fixtures") / "budgets"
_BudgetFile: type[Document] = create_model(
    "BudgetFile",
    __base__=Document,
    **dict.fromkeys(FIGURES, (LimitValue | None, None)),  # type: ignore[call-overload]
)


@dataclass(frozen=True)
class Budget:
    name: str
    limits: tuple[Limit, ...]


def load_budget(name_or_path: str) -> Budget:
    path = find_toml(name_or_path, _FOLDER, "budget")
    values = load_toml(path, _BudgetFile).model_dump(exclude={"version"}, exclude_none=True)
    if not values:
        raise InputError(f"{path} sets no limit, so everything would pass. Add one of: {', '.join(FIGURES)}.")
    try:
        return Budget(path.stem, limits_in(values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def shipped_budgets() -> dict[str, Path]:
    return shipped_files(_FOLDER)
