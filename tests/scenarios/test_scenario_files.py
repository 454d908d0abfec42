"""What a scenario file may say, how it is refused, and which limits it gives each image."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.figures import Limit
from ppgrig.files.toml import validate
from ppgrig.scenarios.catalog import find_scenarios
from ppgrig.scenarios.file_format import ScenarioFile, Segment

SEGMENT = "[[segments]]\nduration_s = 30\nbpm = 70\n"
LIMITS = """
[limits]
mae_bpm = 3
coverage = 0.9

[[overrides]]
images = ["tdhr-n128"]
reason = "Short window"
limits = { mae_bpm = 6 }

[[overrides]]
images = ["tdhr", "watch"]
reason = "Gated"
limits = { mae_valid_bpm = 4, coverage = 0.5 }
lift = ["mae_bpm"]
"""
OVERRIDE = '[[overrides]]\nimages = ["tdhr"]\n'


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (scenario,) = find_scenarios(str(path))
        return scenario

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "either .*segments.* or a .recording"),
        (SEGMENT + '[recording]\npath = "a.csv"', "not both"),
        ("version = 2\n" + SEGMENT, "Upgrade ppgrig"),
        ("seed = -1\n" + SEGMENT, "seed: must be greater"),
        (SEGMENT.replace("segments", "segment"), "Did you mean 'segments'"),
        (SEGMENT + 'activity = "runing"', "segments.1.activity: .*Did you mean 'running'"),
        (SEGMENT + "cadence_per_min = 100", "'rest' has no cadence"),
        (SEGMENT + "towards_bpm = 100", "bpm or towards_bpm"),
        (SEGMENT.replace("70", "700"), "bpm: must be a number from 25 to 250"),
        (SEGMENT.replace("70", "[70, 80, 90]"), "first, last"),
        (SEGMENT.replace("70", "nan"), "bpm: must be a number"),
        (SEGMENT.replace("70", "70,5"), "not valid TOML.*line 3"),
        (SEGMENT.replace("bpm", "towards_bpm"), "first segment needs 'bpm'"),
        (SEGMENT.replace("30", "true"), "duration_s: must be a valid number"),
        (SEGMENT.replace("30", "5"), "one scoring window"),
        (2 * SEGMENT.replace("30", "50_000"), "24 hours"),
        (SEGMENT + "[limits]\nmea_bpm = 3", "Did you mean 'mae_bpm'"),
        (SEGMENT + "[limits]\ncoverage = 90", "coverage runs from 0 to 1"),
        (SEGMENT + "[limits]\nmae_bpm = inf", "finite"),
        (SEGMENT + OVERRIDE + 'lift = ["rcf"]', "add the key 'overrides.1.reason'"),
        (SEGMENT + OVERRIDE + 'lift = ["rcf"]\nreason = " "', "must not be empty"),
        (SEGMENT + OVERRIDE + 'reason = "x"', "add 'limits' or 'lift'"),
        (SEGMENT + OVERRIDE + 'reason = "x"\nlift = ["rcf"]\nlimits = { rcf = 1 }', "both set and lifted"),
        (SEGMENT + 2 * (OVERRIDE + 'reason = "x"\nlift = ["rcf"]\n'), "overridden twice"),
        (SEGMENT + '[[faults]]\nkind = "noise"', "add the key 'size'"),
        (SEGMENT + '[[faults]]\nkind = "dropout"\nsize = 1', "remove the key 'size'"),
        (SEGMENT + '[[faults]]\nkind = "dropout"\nstart_s = 30', "fault 1 starts after the end"),
        ('[recording]\npath = "a.csv"\n[sensor]\nnoise_counts = 2', "no effect on a recording"),
        ('[recording]\npath = "absent.csv"', "absent.csv does not exist"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(load, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_resaved_file_is_the_same_scenario(load, encoding, line_end):
    text = 'summary = "Café"\n' + SEGMENT + LIMITS
    assert load(text.replace("\n", line_end).encode(encoding)) == load(text)


def test_the_hash_follows_the_signal_only(load):
    plain = load(SEGMENT).content_hash()
    reworded = '# note\nversion = 1\nsummary = "x"\n' + SEGMENT.replace("70", "[70.0, 70]") + LIMITS
    assert load(reworded + "[sensor]\nnoise_counts = 1").content_hash() == plain
    changes = ["seed = 1\n" + SEGMENT, SEGMENT + "perfusion = 0.5", SEGMENT + "[wearer]\nage_years = 30"]
    assert len({plain, *(load(text).content_hash() for text in changes)}) == 4


@pytest.mark.parametrize("image", ["mohan", "tdhr-lstm", "tdhr-lstm-32", "tdhrx", "watchdog"])
def test_other_images_keep_the_plain_limits(load, image):
    assert load(SEGMENT + LIMITS).limits(image) == (Limit("mae_bpm", 3), Limit("coverage", 0.9))


@pytest.mark.parametrize("image", ["tdhr", "tdhr-n256", "watch", "watch-v2-debug"])
def test_an_override_covers_an_image_and_its_variants(load, image):
    expected = (Limit("coverage", 0.5, "Gated"), Limit("mae_valid_bpm", 4, "Gated"))
    assert load(SEGMENT + LIMITS).limits(image) == expected


def test_a_variants_own_override_wins_whatever_the_order(load):
    assert Limit("mae_bpm", 6, "Short window") in load(SEGMENT + LIMITS).limits("tdhr-n128")


keys = st.sampled_from([*ScenarioFile.model_fields, *Segment.model_fields, "kind", "images", "mae_bpm"])
values = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(keys, values, max_size=2), st.dictionaries(keys, values, max_size=2))
def test_any_table_is_accepted_or_refused_as_bad_input(top, extra):
    table = {"segments": [{"duration_s": 10, "bpm": 70, **extra}], **top}
    try:
        file = validate(table, ScenarioFile, "mine.toml")
    except InputError as error:
        refusal = str(error)
    else:
        assert 8 <= file.duration_s <= 86_400
        return
    assert refusal.startswith("mine.toml: ")
