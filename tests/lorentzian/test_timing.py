"""Estimates of time, where NumPy's integers have 32 bits, as they do in NumPy 1 on Windows."""

import numpy as np

from spinfoam._lorentzian.timing import booster_seconds, vertex_seconds


def test_large_estimates_do_not_overflow():
    def estimates(kind):
        j, ys, states = np.full((1, 10), 300, kind), np.array([301], kind), np.full((1, 5), 301, kind)
        return vertex_seconds(j, ys, states, range(41))[0], booster_seconds(1.2, [200] * 4, states[0, 0], 100)

    assert estimates(np.int32) == estimates(np.int64)


def test_a_vertex_with_large_uneven_spins_is_not_announced_as_taking_hours():
    """With 7 shells and coherent intertwiners, `lorentzian_simplex(120, 48)` takes about a minute."""
    j = np.array([[240, 96, 96, 96, 240, 240, 96, 96, 240, 96]])
    assert 10 < vertex_seconds(j, np.array([241**2]), np.array([[241, 2, 2, 2, 2]]), range(8))[0] < 900
