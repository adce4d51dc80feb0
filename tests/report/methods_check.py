"""Holds the numbers of a methods paragraph against what a run stored."""

import json
import re

import pandas as pd

REPR = re.compile(r"[][{}=]|\w\(|,\)|\b(None|True|False|nan)\b")


def numbers(pattern, text):
    found = re.search(pattern.replace("#", r"(-?[\d,.e-]*\d)"), text)
    assert found, f"{pattern} is not in: {text}"
    return [float(one.replace(",", "")) for one in found.groups()]


def rounded(*values):
    return [float(f"{value:g}") for value in values]


def check_methods(text, final, folds):
    """It reads the folds' files by itself, and shares no code with the text."""
    assert not REPR.search(text), text
    info = json.loads((final.folder / "model.json").read_text())
    study, tables = (
        info["study"],
        {path.stem: pd.read_parquet(path) for path in final.folder.glob("*.parquet")},
    )
    spec, training = study["preprocessing"], study["training"]
    if study["data"]["modality"] == "mrs":
        assert numbers("Each example was one spectrum of # points", text) == [info["example"][-1]]
    else:
        assert numbers("Each example was # s of .+? at # Hz", text) == rounded(
            spec["window_s"], spec["rate_hz"]
        )
        filters = "".join(re.findall(r"signal was processed by (.+?)\. [A-Z]", text))
        assert all(float(hz) <= spec["rate_hz"] / 2 + 2 for hz in re.findall(r"([\d.]+) Hz", filters))
    for window in study["labels"].get("windows", ()):
        assert (
            f"'{window['name']}' from {abs(window['from_days']):g} to {abs(window['to_days']):g} days" in text
        )

    rows = pd.concat(pd.read_parquet(fold.folder / "predictions.parquet") for fold in folds)
    rows, roles = rows[(rows["label"] >= 0) & ~rows["control"]], tables["roles"]
    counts = [len(rows), rows["recording"].nunique(), rows["subject"].nunique()]
    assert numbers("figures rest on # held-out examples from # recordings? of # subject", text) == counts
    counts = [roles["recording"].nunique(), roles["subject"].nunique()]
    assert numbers("was trained on # recordings? of # subject", text) == counts
    assert numbers("gave # training example", text) == [roles.loc[roles["role"] == "train", "examples"].sum()]
    everyone = pd.concat([rows, roles, *(pd.read_parquet(fold.folder / "roles.parquet") for fold in folds)])
    assert numbers("analysed # (?:simulated )?recordings of # subj", text) == list(
        everyone[["recording", "subject"]].nunique()
    )

    assert not any(name in text for name in {*everyone["recording"], *everyone["subject"]})

    assert ("AdamW" in text) == ("history" in tables)
    if "history" in tables:
        stated = numbers(r"AdamW \(learning rate #.+?\) for # epoch", text)
        assert stated == rounded(training["learning_rate"], len(tables["history"]))
    blend = tables.get("blend", pd.DataFrame({"penalty": [], "share": []}))
    assert ("ridge" in text) == blend["penalty"].notna().any()
    assert list(map(float, re.findall(r"ridge penalty ([\d.e+-]+)", text))) == rounded(
        *blend["penalty"].dropna()
    )
    if len(blend) > 1:
        assert re.findall(r"\(share ([\d.]+\d)", text) == [f"{share:.2f}" for share in blend["share"]]
    if blend.empty:
        assert numbers("it had # parameters", text) == [info["facts"]["parameters"]]
    assert ("Settings were chosen" in text) == ("trials" in tables)
