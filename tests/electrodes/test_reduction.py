import mne
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from neurofold.electrodes.layouts import places
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.reduction import by_order

CAPS = ["biosemi64", "easycap-M1", "brainproducts-RNP-BA-128", "biosemi128", "biosemi256", "GSN-HydroCel-256"]


def cap(name):
    """Its names as text sorts them, and MNE's unit vectors for that very cap."""
    points = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    names = sorted(points.keys() - {"GND", "REF"})
    return names, np.array([points[one] / np.linalg.norm(points[one]) for one in names])


def reduction_of(names):
    kinds = tuple(place.site for place in places(tuple(names)))
    return Montage.of(tuple(names), kinds).with_reduction().reduction


def faults(reduction, points):
    """Regions that span both hemispheres, and electrodes that share no matrix with their mirror image."""
    sides = np.sign(points[:, 0].round(2))
    spanning = sum({-1, 1} <= set(sides[list(rows)]) for rows in reduction.regions)
    matrices = [{row for region in one for row in reduction.regions[region]} for one in reduction.matrices]
    mirrors = cdist(points * [-1, 1, 1], points).argmin(axis=1)
    return spanning, sum(not any({*pair} <= matrix for matrix in matrices) for pair in enumerate(mirrors))


@pytest.mark.parametrize("name", CAPS)
def test_regions_are_neighbours_on_one_side_and_share_a_matrix_with_their_mirror_image(name):
    names, points = cap(name)
    reduction = reduction_of(names)
    assert faults(reduction, points) == (0, 0)
    assert faults(by_order(len(names)), points)[1] > 10
    assert sorted(row for rows in reduction.regions for row in rows) == list(range(len(names)))
    assert 63 <= len(reduction.regions) <= 64 and np.shape(reduction.matrices) == (2, 32)
    assert max(pdist(points[list(rows)]).max(initial=0) for rows in reduction.regions) < 0.8
    for matrix in reduction.matrices:
        covered = [row for region in matrix for row in reduction.regions[region]]
        assert cdist(points, points[covered]).min(axis=1).max() < 0.8


@pytest.mark.parametrize("name", ["biosemi64", "biosemi128"])
def test_the_order_of_the_channels_plays_no_part(name):
    names, _ = cap(name)
    x, order = np.random.default_rng(0).normal(size=(len(names), 5)), np.arange(len(names))[::-1]
    np.testing.assert_allclose(reduction_of(names[::-1]).dealt(x[order]), reduction_of(names).dealt(x))


@pytest.mark.parametrize("count", [33, 34, 47, 63, 65])
def test_any_part_of_a_cap_fills_two_matrices(count):
    names = np.random.default_rng(count).permutation(cap("easycap-M1")[0])[:count].tolist()
    reduction = reduction_of(names)
    first, second = reduction.matrices
    assert len(set(first)) == len(set(second)) == len(first) <= 32
    assert {row for region in first + second for row in reduction.regions[region]} == set(range(count))


def test_contacts_are_averaged_with_the_next_on_their_shaft():
    names = sorted(f"{side}{shaft}{number}" for side in "LR" for shaft in "AHI" for number in range(1, 15))
    for rows in reduction_of(names).regions:
        numbers = [int(names[row][2:]) for row in rows]
        assert len({names[row][:2] for row in rows}) == 1 and np.ptp(numbers) == len(rows) - 1


def test_a_cap_of_32_is_left_as_it_is():
    assert reduction_of(cap("biosemi32")[0]) is None
