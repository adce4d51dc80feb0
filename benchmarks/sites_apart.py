"""Which features tell the healthy subjects of five real sites apart.

Run `python -m benchmarks.sites_apart`. All recordings first get the same electrodes, rate,
filters and length, so what is left is the equipment, and who was recorded doing what.
"""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.measure import public_data
from neurofold.data.preprocessing.segments import stream
from neurofold.electrodes.positions import CAP_10_20
from neurofold.features.extractors.base import frame_spectra, less_average
from neurofold.features.extractors.channels import waveform
from neurofold.features.extractors.kernels import responses
from neurofold.readers import formats
from neurofold.study.schema import Preprocessing

HOME, ILL = "dementia", "alzheimer"
HEALTHY = {
    HOME: "control",
    "eegmat": "rest",
    "adhd": "control",
    "nigeria": "control",
    "alcoholism": "control",
}
RATE_HZ, SEGMENTS, SHUFFLES = 95, 7, 5
EDGES_HZ = (1, 4, 8, 13, 20, 30, 45)
ALIKE = Preprocessing.model_validate(
    {"channels": CAP_10_20, "rate_hz": RATE_HZ, "window_s": 4, "max_duration_s": 4 * SEGMENTS, "max_loss": 1}
    | {"signal": ["mains", {"name": "bandpass", "low_hz": 0.5}], "clean": "never"}
)


def subjects(site: str, label: str) -> list[np.ndarray]:
    """(segments, channels, samples) of each one's first recording that is long enough."""
    if (folder := public_data(site)) is None:
        sys.exit(f"{site} is not in NEUROFOLD_TEST_DATA")
    found = {}
    for row in pd.read_csv(folder / "manifest.csv").query("label == @label").itertuples():
        if row.subject not in found:
            blocks = [
                b.windows for b in stream(formats.read(folder / row.path), ALIKE, row.path, views=False)
            ]
            if sum(map(len, blocks)) == SEGMENTS:
                found[row.subject] = np.concatenate(blocks)
    return list(found.values())


def band_matrices(segments: np.ndarray) -> np.ndarray:
    """(bands, channels, channels)."""
    hz, frames = frame_spectra(segments, RATE_HZ)
    spectra = frames.reshape(-1, *frames.shape[2:]).astype(complex)
    bands = [spectra[..., (hz >= low) & (hz < high)] for low, high in pairwise(EDGES_HZ)]
    return np.array([np.einsum("fch,fdh->cd", band, band.conj()) for band in bands])


def features(segments: np.ndarray) -> dict[str, np.ndarray]:
    """One subject's, by family."""
    recorded, averaged = band_matrices(segments), band_matrices(less_average(segments))
    own, power = (np.einsum("bcc->bc", matrices).real for matrices in (recorded, averaged))
    pairs = np.triu_indices(len(CAP_10_20), 1)
    own_coherency, coherency = (
        (matrices / np.sqrt(diagonal[:, :, None] * diagonal[:, None]))[:, *pairs]
        for matrices, diagonal in ((recorded, own), (averaged, power))
    )
    shares = np.log(power / power.sum(axis=0))
    return {
        "Band power, as recorded": np.log(own),
        "Band power": np.log(power),
        "Relative band power": shares,
        "The same below 20 Hz": np.log(power[:4] / power[:4].sum(axis=0)),
        "The same from 20 Hz": shares[4:],
        "Relative band power, mean of the channels": shares.mean(axis=1),
        "Each channel's share of a band": np.log(power / power.sum(axis=1, keepdims=True)),
        "Correlations by band, as recorded": own_coherency.real,
        "Correlations by band": coherency.real,
        "Imaginary coherency": coherency.imag,
        "`waveform`'s descriptors": waveform(segments, RATE_HZ).mean(axis=0),
        "`kernels`' responses, as recorded": responses(segments, RATE_HZ).mean(axis=0),
    }


def ridge() -> Pipeline:
    """The one classifier of all figures."""
    return make_pipeline(StandardScaler(), RidgeClassifierCV(np.logspace(-1, 4, 6), class_weight="balanced"))


def held_out(x: np.ndarray, y: np.ndarray, method: str = "predict") -> np.ndarray:
    """By five folds of subjects."""
    return cross_val_predict(
        ridge(), x, y, cv=StratifiedKFold(5, shuffle=True, random_state=0), method=method
    )


def told_apart(x: np.ndarray, sites: np.ndarray) -> tuple[float, float]:
    """The balanced accuracy in naming the site, and the median share of a feature's variance that is site."""
    groups = pd.DataFrame(x).groupby(sites)
    between = groups.mean().var(ddof=0)
    return balanced_accuracy_score(sites, held_out(x, sites)), (
        between / (between + groups.var().mean())
    ).median()


def figures(x: np.ndarray, sites: np.ndarray, ill: np.ndarray) -> dict[str, float]:
    """For one family. `ill` has the features of the home site's patients."""
    rng = np.random.default_rng(0)
    null = np.mean([told_apart(x, rng.permutation(sites)) for _ in range(SHUFFLES)], axis=0)
    accuracy, share = told_apart(x, sites)
    home = np.vstack([x[sites == HOME], ill])
    is_ill = np.arange(len(home)) >= len(home) - len(ill)
    scores = held_out(home, is_ill, "decision_function")
    elsewhere = pd.Series(ridge().fit(home, is_ill).decision_function(x)).groupby(sites).mean().drop(HOME)
    gap = scores[is_ill].mean() - scores[~is_ill].mean()
    return {
        "site named": accuracy,
        "shuffled": null[0],
        "variance from site": share,
        "shuffled ": null[1],
        "disease's AUC": roc_auc_score(is_ill, scores),
        "shift in gaps": (elsewhere - scores[~is_ill].mean()).abs().mean() / gap,
    }


def main() -> None:
    """Print a row for each family."""
    healthy = {site: list(map(features, subjects(site, label))) for site, label in HEALTHY.items()}
    patients = list(map(features, subjects(HOME, ILL)))
    sites = np.repeat(list(healthy), [len(rows) for rows in healthy.values()])
    print(", ".join(f"{site} {len(rows)}" for site, rows in healthy.items()))
    table = {}
    for name in patients[0]:
        x = np.array([row[name].ravel() for rows in healthy.values() for row in rows], float)
        table[name] = figures(x, sites, np.array([row[name].ravel() for row in patients], float))
    print(pd.DataFrame(table).T.to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
