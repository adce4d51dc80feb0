import numpy as np

from neurofold.data.validation.similarity_hash import any_alike, similarity_hashes


def test_rounded_spectra_are_alike_and_those_that_share_their_peaks_are_not():
    random = np.random.default_rng(0)
    # Any two correlate by 0.92.
    rows = random.normal(size=256) + 0.3 * random.normal(size=(400, 256))
    known, others = similarity_hashes(rows[:200]), similarity_hashes(rows[200:])
    assert all(any_alike([one], known, "mrs") for one in similarity_hashes(rows[:200].round(2)))
    assert not any_alike(others, known, "mrs")
    assert not any_alike(known, (), "mrs")


def test_what_is_flat_or_very_short_has_none():
    assert similarity_hashes(np.zeros((1, 3840))) == similarity_hashes(np.ones((1, 64))) == ()
