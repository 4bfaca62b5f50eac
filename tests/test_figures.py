"""The manual's pictures show what its text says."""

import numpy as np
import pytest

from experiments import make_figures


def test_the_best_bid_is_the_most_profitable_point_of_the_curve_that_is_drawn():
    prices = np.arange(0, 1301, dtype=float)
    volumes = np.minimum(make_figures.residual(prices), make_figures.MILL_MAX_VOLUME)
    profits = (prices - make_figures.MILL_COST) * volumes
    corner = profits.argmax()

    best = make_figures.mills_best_bid()
    assert best["volume"] == pytest.approx(volumes[corner])
    assert best["price"] == pytest.approx(prices[corner], abs=0.011)  # It may undercut a rival by a tick.


@pytest.mark.slow
def test_the_mixed_equilibrium_follows_the_closed_form_that_is_drawn():
    closed_form, found = make_figures.mixed_equilibrium().axes[0].lines
    expected = np.interp(found.get_xdata(), *closed_form.get_data())
    assert found.get_ydata() == pytest.approx(expected, abs=0.02)
