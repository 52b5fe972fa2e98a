"""Input as the users of other codes write it."""

import collections
import math

import magnetic
import numpy as np
import pandas as pd
import pytest

import spinfoam as sf

J = [2, 2, 1, 3, 1, 5, 6, 2, 6, 2]
I = [max(magnetic.channels(*magnetic.faces([2 * j for j in J], e))) // 2 for e in range(5)]
NAMED = {f"j{n}": spin for n, spin in enumerate(J)} | {f"i{n}": spin for n, spin in enumerate(I)}
SHUFFLED = dict(sorted(NAMED.items(), key=lambda item: item[::-1]))


def test_faces_in_the_order_of_pairs():
    j = sf.from_pairs([1, 1, 1, 2, 1, 1, 2, 1, 2, 2])
    assert sf.BF().vertex(j, [1, 1, 1, 1, 2], normalized=True) == pytest.approx(7 * math.sqrt(5) / 600, rel=1e-14)
    batch = np.arange(60).reshape(2, 3, 10)
    assert sf.from_pairs(batch)[1, 2].tolist() == sf.from_pairs(batch[1, 2]).tolist()
    assert sf.from_pairs(["1/2", *[1] * 9]).tolist() == [0.5, *[1] * 9]
    with pytest.raises(ValueError, match="pairs has shape"):
        sf.from_pairs([1] * 9)


@pytest.mark.parametrize(
    "named",
    [
        SHUFFLED,
        pd.Series(SHUFFLED),
        pd.DataFrame([SHUFFLED | {"note": "x"}] * 2),
        pd.DataFrame([SHUFFLED]).to_records(),
        collections.namedtuple("Row", SHUFFLED)(**SHUFFLED),
        pd.DataFrame([SHUFFLED]).rename(columns=lambda name: f"{name[0].upper()}_{int(name[1]) + 1}"),
    ],
)
def test_named_spins_are_read_by_name(named):
    assert set(np.ravel(sf.EPR().vertex(named, named))) == {sf.EPR().vertex(J, I)} != {0}
    assert np.ravel(sf.EPR().vertex_tensor(named).values)[0] == sf.EPR().vertex_tensor(J).values.flat[0]


def test_pairs_by_name():
    names = [f"j{a}{b}" for a in range(1, 5) for b in range(a + 1, 6)]
    backwards = pd.Series(range(10), names)[::-1]
    assert sf.from_pairs(backwards).tolist() == sf.from_pairs(range(10)).tolist()


def test_frames_without_labels_are_read_by_position():
    assert sf.BC().vertex(pd.DataFrame([J])).tolist() == [sf.BC().vertex(pd.Series(J))] == [sf.BC().vertex(J)]
    with pytest.raises(ValueError, match="j has named columns, but the header has no j9"):
        sf.BC().vertex(pd.DataFrame([J], columns=[*list(NAMED)[:9], "x"]))


def test_normals_as_people_type_them():
    normals = sf.regular_normals()
    expected = sf.BF().coherent_vertex(1.5, normals)
    assert sf.BF().coherent_vertex(1.5, normals.round(4)) == pytest.approx(expected, rel=1e-3)
    x, y, z = np.moveaxis(normals, -1, 0)
    angles = np.stack([np.arccos(z), np.arctan2(y, x)], axis=-1)
    assert sf.BF().coherent_vertex(1.5, angles) == pytest.approx(expected, rel=1e-13)
    with pytest.raises(ValueError, match=r"normals\[0\]\[1\].*radians"):
        sf.BF().coherent_vertex(1.5, np.degrees(angles))
