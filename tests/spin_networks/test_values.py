"""Spin networks against magnetic-index tensors, known symbols, and exact arithmetic."""

import re

import numpy as np
import pytest
from graphs import CUBE, PETERSEN, TETRAHEDRON, coupling_spins, magnetic_value, random_graph, shuffled

import spinfoam as sf
from spinfoam.wigner import wigner_6j, wigner_9j

K33 = ["abc", "def", "ghi", "adg", "beh", "cfi"]


def assert_agrees(nodes, spins):
    """Gives whether the value is not zero."""
    network, expected = sf.SpinNetwork(nodes), magnetic_value(nodes, spins)
    exact = float(network.evaluate(spins, exact=True))
    assert network.evaluate(spins) == pytest.approx(exact, rel=1e-12)
    assert exact == pytest.approx(expected, rel=1e-11) if exact else abs(expected) < 1e-15
    return bool(exact)


@pytest.mark.parametrize("size", [2, 4, 6, 8, 10, 12, 16])
def test_random_graphs_with_their_signs(size):
    rng = np.random.default_rng(size)
    graphs = [random_graph(size, rng) for _ in range(30)]
    assert sum(assert_agrees(nodes, coupling_spins(nodes, rng)) for nodes in graphs) > 15


@pytest.mark.parametrize("nodes", [CUBE, PETERSEN, K33], ids=["cube", "Petersen", "K33"])
def test_graphs_with_no_short_cycle_in_any_order(nodes):
    rng = np.random.default_rng(0)
    assert sum(assert_agrees(shuffled(nodes, rng), coupling_spins(nodes, rng, 4)) for _ in range(10)) > 5


def test_pieces_that_a_bridge_or_two_links_join():
    rng = np.random.default_rng(1)
    left, right = ([[side + link for link in node] for node in CUBE] for side in "lr")
    bridged = [*left, *right, ("le01", "p", "bridge"), ("re01", "q", "bridge")]
    bridged[0], bridged[8] = ["p", *left[0][1:]], ["q", *right[0][1:]]
    tied = [["re01", *left[0][1:]], *left[1:], ["le01", *right[0][1:]], *right[1:]]
    for nodes in (bridged, tied):
        assert sum(assert_agrees(shuffled(nodes, rng), coupling_spins(nodes, rng)) for _ in range(8)) > 3
    assert sf.SpinNetwork(bridged).evaluate(1) == 0
    assert sf.SpinNetwork(tied).evaluate(dict.fromkeys(sf.SpinNetwork(tied).links, 1) | {"re01": 2}) == 0


def test_the_6j_and_9j_symbols_at_large_uneven_spins():
    spins = dict(zip("abcdef", (300, 280.5, 310.5, 250, 330.5, 290.5)))
    assert abs(sf.SpinNetwork(TETRAHEDRON).evaluate(spins)) == pytest.approx(abs(wigner_6j(*spins.values())), rel=1e-13)
    spins = dict(zip("abcdefghi", (40, 35.5, 30.5, 38, 41, 29, 33, 36.5, 42.5)))
    assert abs(sf.SpinNetwork(K33).evaluate(spins)) == pytest.approx(abs(wigner_9j(*spins.values())), rel=1e-11)


def test_the_error_estimate_covers_the_true_error():
    rng = np.random.default_rng(2)
    for nodes, largest in ((CUBE, 16), (PETERSEN, 10), (K33, 12)):
        network, spins = sf.SpinNetwork(nodes), {link: 2 * j for link, j in coupling_spins(nodes, rng, largest).items()}
        value, error = network.evaluate(spins, error=True)
        assert 0 < error < 1e-10 and abs(value / network.evaluate(spins, precision=100) - 1) <= error


def test_a_zero_by_symmetry_is_exactly_zero():
    assert sf.SpinNetwork(K33).evaluate(5, error=True) == (0, 0)


def test_a_value_beyond_the_range_of_a_double():
    network = sf.SpinNetwork([node for n in range(150) for node in ([f"{a}{n}" for a in own] for own in TETRAHEDRON)])
    with pytest.raises(OverflowError, match="log=True"):
        network.evaluate(50)
    assert network.evaluate(50, log=True).log == pytest.approx(150 * np.log(abs(wigner_6j(*[50] * 6))), rel=1e-13)


@pytest.mark.parametrize("nodes", [K33, ["aab", "bcc"], ["abc", "abd", "cef", "dfe"]])
def test_the_printed_formula_has_the_same_value(nodes):
    network = sf.SpinNetwork(nodes)
    spins = coupling_spins(nodes, np.random.default_rng(4), 5)
    text = re.sub(r"Σ\[x1\] ", "", network.formula)
    text = re.sub(r"\{(.*?)\}", lambda found: f"wigner_6j({','.join(found[1].replace(';', '').split())})", text)
    text = re.sub(r"δ\((\w), (\w)\)", r"(\1==\2)", text).replace("^", "**").replace(" + ", "+").replace(" ", "*")
    xs = np.arange(12) / 2 if "Σ" in network.formula else [0]
    total = sum(eval(text, {"wigner_6j": wigner_6j, "x1": float(x), **spins}) for x in xs)
    assert total == pytest.approx(magnetic_value(nodes, spins), rel=1e-12) and total
