from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurofold.errors import InputError
from neurofold.study.load import changed, load_study, parse_study, preset_names
from neurofold.study.reference import KINDS, reference
from neurofold.study.spec import Choice


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_and_its_variants_load_and_survive_a_round_trip(name):
    study = load_study(name)
    assert study.description and study.simulation
    assert parse_study(study.to_yaml()) == study
    for changes in study.variants.values():
        assert changed(study, changes).identity() != study.identity()


@pytest.mark.parametrize("kind", Choice.__subclasses__())
def test_every_method_exists_and_is_documented(kind):
    assert kind in KINDS
    for method in kind.known().values():
        assert callable(method.model_construct().resolve())
        assert method.__doc__
        assert [key for key, field in method.model_fields.items() if not field.description] == ["name"]


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs/reference/study-keys.md"
    assert page.read_text() == reference(), "run `make docs`"


def test_a_file_extends_a_preset_and_finds_its_data_beside_itself(tmp_path):
    (tmp_path / "my cohort.yaml").write_text("extends: eeg\ndata: {path: files}\ntraining: {epochs: 3}\n")
    study = load_study(str(tmp_path / "my cohort.yaml"))
    assert (study.name, study.data.path, study.training.epochs) == ("my-cohort", str(tmp_path / "files"), 3)
    assert study.training.schedule == load_study("eeg").training.schedule != "constant"


def test_a_preset_is_named_after_its_data(tmp_path):
    (tmp_path / "site-a").mkdir()
    (tmp_path / "site-a" / "table.csv").touch()
    assert load_study("eeg", data=str(tmp_path / "site-a")).name == "eeg-site-a"
    assert load_study("mrs", data=str(tmp_path / "site-a" / "table.csv")).name == "mrs-site-a"
    assert load_study("eeg", data=str(tmp_path), overrides=["name=mine"]).name == "mine"


@pytest.mark.parametrize("override", ["model=compact", "model.name=compact", "model={name: compact}"])
def test_another_method_starts_from_its_own_defaults(override):
    model = load_study("mrs", overrides=[override, "model.width=5"]).model
    assert (model.name, model.width, model.dropout) == ("compact", 5, 0.3)


def test_the_same_method_keeps_its_options():
    assert load_study("mrs", overrides=["model=blend"]).model == load_study("mrs").model


def test_items_of_a_list_are_set_by_name_or_position():
    overrides = [
        "preprocessing.signal=[bandpass, clip]",
        "preprocessing.signal.bandpass.high_hz=40",
        "preprocessing.signal.1.limit_uv=1e2",
    ]
    bandpass, clip = load_study("eeg", overrides=overrides).preprocessing.signal
    assert (bandpass.low_hz, bandpass.high_hz, clip.limit_uv) == (0.5, 40, 100)


def test_labels_stay_text():
    assert load_study("eeg", overrides=["labels.classes=[no, on, 007, 1]"]).labels.classes == (
        "no",
        "on",
        "007",
        "1",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: eeg\ntraning: {}", "unknown key 'traning'. Did you mean 'training'?"),
        ("model: {name: dense, widht: [3]}", "model: unknown key 'widht'. Did you mean 'widths'?"),
        ("model: compcat", "Did you mean 'compact'?"),
        ("extends: eegg", "Did you mean 'eeg'?"),
        ("training: {epochs: -1}\nseed: x", "2 problems"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("training:\n\tepochs: 1", "not valid YAML at line 2"),
        ("extends:\xa0eeg\nseed: 1", "non-breaking spaces"),
        ("format: 2", "later release"),
        ("- a", "holds no study keys"),
        ("a: &a [1]\nb: [*a, *a]", "alias"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError) as raised:
        parse_study(text, "mine.yaml")
    assert message in str(raised.value)


def test_a_study_runs_no_code(tmp_path):
    for text in (
        f"seed: !!python/object/apply:os.mkdir ['{tmp_path}/made']",
        "model: {name: dense, code: 'os:abort'}",
    ):
        with pytest.raises(InputError):
            parse_study(text)
    assert not (tmp_path / "made").exists()


def test_a_study_cannot_extend_itself(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: a.yaml")
    with pytest.raises(InputError, match="extends itself"):
        load_study(str(tmp_path / "a.yaml"))


WORDS = [
    "model",
    "name",
    "data",
    "path",
    "extends",
    "eeg",
    "seed",
    "folds",
    ": ",
    "\n",
    "  ",
    "- ",
    "{",
    "}",
    "[",
    "]",
]


@given(
    st.lists(st.sampled_from([*WORDS, ",", "? ", "!!int ", "!!set ", "!!binary ", "~"]) | st.text(max_size=3))
)
def test_any_text_gives_a_study_or_an_input_error(parts):
    try:
        study = parse_study("".join(parts))
    except InputError as error:
        assert error.remedy
    else:
        assert parse_study(study.to_yaml()) == study
