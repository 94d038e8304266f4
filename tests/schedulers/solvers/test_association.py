import itertools

import numpy as np
import pytest

from rrmsim.schedulers.solvers.association import fewest_awake, most_served


def every_association(need):
    """The users served and the cells used, for each one that fits."""
    users, cells = need.shape
    for choice in itertools.product(range(-1, cells), repeat=users):
        used = set(choice) - {-1}
        if all(need[np.equal(choice, cell), cell].sum() <= 1 for cell in used):
            yield users - choice.count(-1), len(used)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_are_the_optima_of_small_cases(seed):
    need = np.random.default_rng(seed).uniform(0.15, 1.3, (5, 3))
    need[need > 1.2] = np.inf
    found = set(every_association(need))
    assert most_served(need) == max(found)[0]
    for served in range(max(found)[0] + 1):
        assert fewest_awake(need, served) == min(cells for n, cells in found if n >= served)


def test_nobody_to_serve_and_too_many():
    for need in (np.zeros((0, 3)), np.full((2, 3), np.inf)):
        assert most_served(need) == fewest_awake(need, 0) == 0
    with pytest.raises(ValueError, match="no association"):
        fewest_awake(np.full((2, 1), 0.6), 2)


def test_a_large_case_gets_a_bound_that_still_holds():
    need = np.full((400, 4), 0.03)  # Each cell holds 33 users, or 33⅓ in the relaxation.
    assert 4 * 33 <= most_served(need) <= 133
    assert fewest_awake(need, 67) == 3
