import pytest

from ppgrig.errors import InputError
from ppgrig.figures import Limit
from ppgrig.scoring.budget import load_budget


def load(tmp_path, content):
    (tmp_path / "mine.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_budget(str(tmp_path / "mine.toml"))


def test_the_shipped_budgets_are_the_published_costs():
    assert set(load_budget("tdhr").limits) == {Limit("ram_bytes", 66e3), Limit("cycles_per_s", 2.4e6)}
    assert set(load_budget("mohan").limits) == {Limit("memory_bytes", 47e3), Limit("cycles_per_s", 5.7e6)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_budget_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "# für die Uhr\r\nmean_current_ma = 0.9\r\n"
    assert load(tmp_path, text.encode(encoding)).limits == (Limit("mean_current_ma", 0.9),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cycles_per_sec = 1", "unknown key 'cycles_per_sec'. Did you mean 'cycles_per_s'"),
        ('ram_bytes = "66 kB"', "ram_bytes: must be a valid number"),
        ("ram_bytes = true", "must be a valid number"),
        ("ram_bytes = nan", "finite"),
        ("ram_bytes = -1", "greater than or equal to 0"),
        ("ram_bytes = 66,000", "not valid TOML.*line 1"),
        ("version = 2\nram_bytes = 1", "Upgrade ppgrig"),
        ("", "sets no limit"),
    ],
)
def test_a_bad_budget_names_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_a_misspelt_name_suggests_the_shipped_one():
    with pytest.raises(InputError, match="Did you mean 'mohan'"):
        load_budget("mohn")
