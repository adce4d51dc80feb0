"""What a researcher would write in place of neurofold: read with MNE, and cross-validate the usual peers.

    python script.py MANIFEST [FOLDS.json SCORES.npz]

It imports nothing of neurofold, since aeon needs an environment of its own. FOLDS.json has, for each seed,
each fold's [training, test] names; SCORES.npz gets (seeds, names, classes) for each peer.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt, welch
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

BANDS = [(1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45)]


def read(path: Path, rate_hz: float | None) -> tuple[np.ndarray, float]:
    """Microvolts (channels, samples), at up to 200 Hz."""
    import mne

    if rate_hz:
        return np.loadtxt(path)[None], rate_hz
    raw = mne.io.read_raw(path, preload=True, infer_types=True, verbose="error").pick("eeg")
    if raw.info["sfreq"] > 200:
        raw.resample(200, verbose="error")
    return raw.get_data(units="uV"), raw.info["sfreq"]


def eeg_peers(table: pd.DataFrame, folder: Path, thorough: bool) -> dict:
    """For each peer, a function from the training and the test rows to the latter's probabilities.

    If `thorough`, MiniRocket also reads the recordings whole. The timed script is spared that.
    """
    from aeon.transformations.collection.convolution_based import MiniRocket
    from numba import get_num_threads
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    power, covariances, windows, whole, y = [], [], [], [], table["label"].to_numpy()
    for row in table.itertuples():
        x, rate = read(folder / row.path, getattr(row, "rate", None))
        hz, density = welch(x, rate, nperseg=round(2 * rate))
        power.append(np.log([density[:, (hz >= a) & (hz < b)].mean(axis=1) for a, b in BANDS]).ravel())
        bands = [sosfiltfilt(butter(4, band, "bandpass", fs=rate, output="sos"), x) for band in BANDS]
        covariances.append(Covariances("oas").fit_transform(np.array(bands)))
        length = round(4 * rate)
        windows += [x[:, i : i + length] for i in np.linspace(0, x.shape[1] - length, 15).astype(int)]
        whole += [x.astype(np.float32)] if thorough else []
    power, covariances = np.array(power), np.array(covariances)
    # Its thresholds see every recording, though no label. That saves time, and can only favour the peer.
    rocket = MiniRocket(random_state=0, n_jobs=get_num_threads()).fit_transform(np.array(windows, np.float32))
    rocket = rocket.reshape(len(y), 15, -1).mean(axis=1)

    def logistic(x: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000))
        return model.fit(x[train], y[train]).predict_proba(x[test])

    def riemann(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        each = [TangentSpace().fit(band[train]).transform(band) for band in covariances.swapaxes(0, 1)]
        return logistic(np.hstack(each), train, test)

    def ridge(x: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        model = RidgeClassifierCV(np.logspace(-3, 5, 17), class_weight="balanced")
        found = make_pipeline(StandardScaler(), model).fit(x[train], y[train]).decision_function(x[test])
        return softmax(np.c_[-found, found] if found.ndim == 1 else found, axis=1)

    peers = {"band power": partial(logistic, power), "Riemann": riemann, "MiniRocket": partial(ridge, rocket)}
    if thorough:
        shortest = min(x.shape[1] for x in whole)
        cut = np.array([x[:, :shortest] for x in whole])
        peers["MiniRocket, whole"] = partial(
            ridge, MiniRocket(random_state=0, n_jobs=get_num_threads()).fit_transform(cut)
        )
    return peers


def spectra_peers(table: pd.DataFrame, spectra: pd.DataFrame) -> dict:
    """Logistic regression on z-scored spectra, with every patient weighted equally."""
    x = scale(spectra.drop(columns=["subject", "label"]).to_numpy(), axis=1)
    owners = pd.Index(table["subject"]).get_indexer(spectra["subject"])

    def logistic(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        rows, model = np.isin(owners, train), LogisticRegression(class_weight="balanced", max_iter=2000)
        model.fit(x[rows], spectra["label"][rows], 1 / np.bincount(owners)[owners[rows]])
        return softmax(
            pd.DataFrame(model.predict_log_proba(x)).groupby(owners).mean().to_numpy()[test], axis=1
        )

    return {"logistic regression": logistic}


def main(manifest: str, folds: str | None = None, scores: str | None = None) -> None:
    """Without given folds it draws five, as a script that stands alone would."""
    table = pd.read_csv(manifest, dtype={"subject": str, "label": str})
    if "path" in table:
        names, peers = pd.Index(table["path"]), eeg_peers(table, Path(manifest).parent, bool(folds))
    else:
        table, spectra = table.drop_duplicates("subject"), table
        names, peers = pd.Index(table["subject"]), spectra_peers(table, spectra)
    if folds:
        seeds = [[[*map(names.get_indexer, f)] for f in seed] for seed in json.loads(Path(folds).read_text())]
    else:
        splitter = StratifiedGroupKFold(5, shuffle=True, random_state=0)
        seeds = [list(splitter.split(table, table["label"], table.get("subject", names)))]
    classes = np.unique(table["label"].to_numpy(str))
    found = {name: np.zeros((len(seeds), len(table), len(classes))) for name in peers}
    for name, peer in peers.items():
        for number, seed in enumerate(seeds):
            for train, test in seed:
                found[name][number, test] = peer(train, test)
        print(name, "accuracy", np.mean(classes[found[name].argmax(axis=-1)] == table["label"].to_numpy(str)))
    if scores:
        np.savez(scores, names=names.to_numpy(str), classes=classes, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
