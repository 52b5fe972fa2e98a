"""What users can give a spin network, and what it refuses."""

import pickle

import numpy as np
import pytest
from executors import Counting
from graphs import CUBE, PETERSEN, TETRAHEDRON

import spinfoam as sf


def test_arrays_of_spins_broadcast():
    network = sf.SpinNetwork(CUBE)
    spins = dict.fromkeys(network.links, 2) | {"e01": np.arange(6)[:, None], "e67": [1, 1.5, 2]}
    values = network.evaluate(spins)
    assert values.shape == (6, 3) and not values[5].any() and not values[:, 1].any()
    assert values[3, 0] == network.evaluate(spins | {"e01": 3, "e67": 1}) != 0
    assert network.evaluate([]).shape == (0,)
    assert network.evaluate([1, 2], exact=True).astype(float) == pytest.approx(network.evaluate([1, 2]), rel=1e-13)


def test_the_cube_needs_one_sum_and_petersens_graph_three():
    assert str(sf.SpinNetwork(CUBE)).endswith("4 6j symbols and 1 sum; the time grows as j^1")
    assert str(sf.SpinNetwork(PETERSEN)).endswith("7 6j symbols and 3 sums; the time grows as j^3")


def test_pieces_threads_and_checkpoints_change_no_bit(tmp_path, monkeypatch):
    network, first = sf.SpinNetwork(PETERSEN), Counting()
    value = network.evaluate(50, executor=first, checkpoint=tmp_path / "run")
    assert len(first.blocks) > 1 and value == network.evaluate(50, threads=1) == network.evaluate(50, threads=3)
    memory = network.cost(50).memory
    monkeypatch.setattr("spinfoam._spin_networks.programs._FEWEST_TRIES", 40)
    monkeypatch.setattr("spinfoam._spin_networks.floats._ROOMY", 5e5)
    later = sf.SpinNetwork(PETERSEN)
    assert later.cost(50).memory < memory and later.evaluate(50) == pytest.approx(value, rel=1e-12)
    assert later.evaluate(50, executor=Counting(most=0), checkpoint=tmp_path / "run") == value


def test_a_network_is_pickled_as_its_nodes():
    network = sf.SpinNetwork(np.array([[0, 1, 2], [2, 1, 0]]))
    assert pickle.loads(pickle.dumps(network)).evaluate({0: 1, 1: 1, 2: 1}) == -1


def test_a_value_that_cancels_too_far_to_redo_warns(monkeypatch):
    monkeypatch.setattr("spinfoam._spin_networks.networks._AFFORDABLE", 0)
    with pytest.warns(sf.AccuracyWarning, match="zero within its error"):
        assert sf.SpinNetwork(["abc", "def", "ghi", "adg", "beh", "cfi"]).evaluate(5, error=True) == (0, np.inf)


def test_a_graph_that_is_too_hard_is_refused_with_its_cost():
    chords = np.random.default_rng(3).permutation(80) // 2 + 100
    network = sf.SpinNetwork([(n, (n + 1) % 80, chords[n]) for n in range(80)])
    with pytest.raises((ValueError, MemoryError), match=r"grows as j\^\d\d and takes \de\+\d+ flop"):
        network.evaluate(dict.fromkeys(network.links, 20))
    with pytest.raises(ValueError, match="years"):
        network.evaluate(20, exact=True)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        (["abc", "abd"], "names the link 'c' once"),
        (["abc", "abc", "add"], "names the link 'a' 3 times"),
        (["abc", "ab"], r"nodes\[1\] is 'ab'"),
        ([], "nodes is empty"),
        ("abc", "list the three links"),
        ([{1, 2, 3}, (1, 2, 3)], "is a set"),
    ],
)
def test_bad_graphs(nodes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sf.SpinNetwork(nodes)


@pytest.mark.parametrize(
    ("spins", "message"),
    [
        (dict.fromkeys("abcde", 1), "lacks the link 'f'"),
        (dict.fromkeys("abcdefg", 1), "names 'g'"),
        (dict.fromkeys("abcdef", 1) | {"b": 0.3}, r"spins\['b'\] is 0.3"),
        (-1, "cannot be negative"),
    ],
)
def test_bad_spins(spins, message):
    with pytest.raises(ValueError, match=message):
        sf.SpinNetwork(TETRAHEDRON).evaluate(spins)
