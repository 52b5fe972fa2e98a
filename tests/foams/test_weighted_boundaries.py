"""State sums whose boundary faces have weights, against plain loops over those faces."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from manifolds import randomly_glued
from plain_foams import assert_close
from weighted_boundaries import foam_terms, random_normals, random_weights

import spinfoam as sf
from spinfoam._models.weighted_foams import WeightedFoam

BF, BC = sf.BF(), sf.BC()
DELTA3, MELON, BALL = map(sf.Triangulation.named, ("delta3", "melon", "ball"))
ONE = sf.Triangulation([range(5)])
ROUND_AN_EDGE = [(0, 3, 4), (1, 3, 4), (2, 3, 4)]  # of Δ3. They can become half-whole together

pytestmark = pytest.mark.filterwarnings("ignore:the state sum is zero within its error")


@pytest.fixture(params=["held", "in the network"])
def way(request, monkeypatch):
    """Forces each of the two ways to sum a boundary."""
    is_held = request.param == "held"
    monkeypatch.setattr(WeightedFoam, "_quickest", lambda _: (is_held, None))
    monkeypatch.setattr(WeightedFoam, "_samples_in_network", lambda *_: not is_held)


def damped_bf(j):
    return (0.7 + 0.2j) ** (j[0] + 2 * j[6]) * BF.vertex_tensor(j, normalized=True).values


def delta3_state(seed, step=0.5):
    rng = np.random.default_rng(seed)
    boundary = dict.fromkeys(DELTA3.boundary_faces, 2 * step)
    boundary |= {face: random_weights(rng, [step, 2 * step]) for face in ROUND_AN_EDGE}
    boundary[0, 1, 3] = random_weights(rng, [0, 2 * step, 4 * step])
    return boundary, dict(zip(DELTA3.boundary_tetrahedra, random_normals(rng, 9)))


def total(terms):
    return sum(term for _, term in terms)


@pytest.mark.parametrize(
    ("model", "step", "options"),
    [
        (BF, 0.5, {}),
        (BF, 0.5, {"basis": "sorted", "vertex": lambda j: 1 + j[3], "edge": lambda *j: 1 + sum(j)}),
        (sf.EPR(), 1, {}),
        (sf.FK(), 1, {"basis": "sorted"}),
        (sf.EPRL(3), 0.5, {}),
        (sf.LorentzianEPRL(0.7), 0.5, {"shells": range(2)}),
        (sf.CustomModel(damped_bf), 0.5, {}),
    ],
    ids=["BF", "weighted BF", "EPR", "FK", "EPRL", "Lorentzian", "custom"],
)
def test_coherent_intertwiners_follow_their_spins(way, model, step, options):
    boundary, normals = delta3_state(1, step)
    if model in (sf.EPRL(3), sf.FK()):  # their vertices are large
        boundary[0, 1, 3] = random_weights(np.random.default_rng(0), [0, 2 * step])
    options = options | {"normals": normals, "clusters": {((0, 3, 4), (0, 1, 3)): lambda a, b: 1 + 1j * a * b}}
    found = model.state_sum(DELTA3, 2 * step, boundary=boundary, rtol=1e-7, **options)
    assert_close(found, total(foam_terms(model, DELTA3, 2 * step, boundary, **options)), rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("basis", ["foam", "sorted"])
def test_odd_gluings_with_half_whole_spins(way, seed, basis):
    rng = np.random.default_rng(seed)
    while not 1 <= len((foam := randomly_glued(rng, 2, 4)).inner_faces) <= 4:
        pass
    boundary = {face: random_weights(rng, [0.5, 1]) for face in foam.boundary_faces}
    states = [random_weights(rng, [0, 0.5, 1, 1.5]) for _ in foam.boundary_tetrahedra]
    options = {"intertwiners": states, "basis": basis, "partial": True}
    found, _ = BF.state_sum(foam, 1, boundary=boundary, error=True, rtol=0.9, **options)
    assert_close(found, total(foam_terms(BF, foam, 1, boundary, **options)))


def test_open_faces_and_open_tetrahedra(way):
    boundary, normals = delta3_state(2)
    del normals[0, 2, 4, 5]
    faces = [(3, 1, 0), (0, 3, 4)]
    found = BF.state_sum(DELTA3, 1.5, boundary=boundary, normals=normals, open_faces=faces, partial=True, rtol=1e-8)
    assert (found.faces, found.tetrahedra) == (((0, 1, 3), (0, 3, 4)), ((0, 2, 4, 5),))
    assert [axis.tolist() for axis in found.axes] == [[0, 1, 2], [0, 1, 2], [0.5, 1]]
    expected = np.zeros((4, 3, 3, 2), complex)
    for spins, term in foam_terms(BF, DELTA3, 1.5, boundary, normals=normals, partial=True):
        expected[:, :, int(spins[0, 1, 3]), int(spins[0, 3, 4])] += term
    assert_close(found, expected)
    assert pickle.loads(pickle.dumps(found)).to_xarray().dims == ("cutoff", "i_0_2_4_5", "j_0_1_3", "j_0_3_4")


def test_observables_on_boundary_and_inner_faces(way):
    boundary, normals = delta3_state(3)
    observable = {(0, 3, 4): lambda j: j + 2j, ((0, 1, 2), (0, 1, 3)): lambda a, b: a - b * b}
    terms = [
        (spins | {"inner": inner}, term)
        for inner in (0, 0.5, 1)
        for spins, term in foam_terms(BF, DELTA3, None, boundary, normals=normals, inner=inner)
    ]
    mean = sum((j[0, 3, 4] + 2j) * (j["inner"] - j[0, 1, 3] ** 2) * term for j, term in terms) / total(terms)
    options = {"boundary": boundary, "normals": normals, "observable": observable}
    assert BF.state_sum(DELTA3, 1, rtol=1e-8, **options) == pytest.approx(mean, rel=1e-10)
    assert BF.monte_carlo(DELTA3, 1, **options).value == pytest.approx(mean, rel=1e-10)


def test_bc_exactly_with_a_transfer_matrix():
    boundary = dict.fromkeys(DELTA3.boundary_faces, 2) | {face: {1: Fraction(1, 3), 2: -2} for face in ROUND_AN_EDGE}
    boundary[0, 1, 3] = {0: 1, 2: 5}
    terms = list(foam_terms(BC, DELTA3, 3, boundary, exact=True))
    assert BC.state_sum(DELTA3, 3, boundary=boundary, exact=True).values.item() == total(terms)
    found = BC.state_sum(DELTA3, 3, boundary=boundary, exact=True, open_faces=ROUND_AN_EDGE[:2])
    assert found.values.tolist() == [
        [total(pair for pair in terms if (pair[0][0, 3, 4], pair[0][1, 3, 4]) == (a, b)) for b in (1, 2)]
        for a in (1, 2)
    ]
    floats = BC.state_sum(DELTA3, 3, boundary=boundary, open_faces=ROUND_AN_EDGE[:2])
    assert floats.values.dtype == float
    assert_close(floats, found.values.astype(float))


@pytest.mark.parametrize("model", [sf.PonzanoRegge(), sf.TuraevViro(6)], ids=repr)
def test_three_dimensions(way, model):
    foam, rng = sf.Triangulation.named("delta3", 3), np.random.default_rng(4)
    boundary = dict.fromkeys(foam.boundary_faces, 1)
    boundary |= {edge: random_weights(rng, [0.5, 1, 1.5]) for edge in foam.boundary_faces if 4 in edge}
    assert_close(model.state_sum(foam, 2, boundary=boundary), total(foam_terms(model, foam, 2, boundary)))


@pytest.mark.parametrize("model", [BC, BF, sf.EPR(), sf.FK()], ids=repr)
def test_one_simplex_is_the_rings_contraction(model):
    step = 0.5 if model == BF else 1
    weights = sf.Factor(lambda j: (1 + 0.5j) ** j, [step, 2 * step])
    geometry = sf.ReggeGeometry(ONE, 1)
    if model == BC:
        found, state = model.state_sum(ONE, boundary=weights), sf.FactoredState(weights)
    else:
        found = model.state_sum(ONE, boundary=weights, normals=geometry.normals)
        state = sf.CoherentState(weights, geometry.vertex().normals)
    assert complex(found) == pytest.approx(model.contract(state), rel=1e-10)


def test_a_boundary_that_no_loop_could_sum():
    """It has 3^18 labellings. The sum of the shares of one face is the whole, and sampling agrees."""
    boundary, face = {0: 1, 1: 2, 2: 1}, (0, 1, 3)
    z = float(BC.state_sum(DELTA3, 2, boundary=boundary))
    shares = BC.state_sum(DELTA3, 2, boundary=boundary, open_faces=[face]).values
    assert shares.sum() == pytest.approx(z, rel=1e-11)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)
        sampled = BC.monte_carlo(DELTA3, 2, boundary=boundary, samples=200_000)
    assert abs(sampled.value - z) < 4 * sampled.standard_error < abs(z)


def test_weights_beyond_a_double(way):
    """Only the spins with the faint weight couple."""
    faint = Fraction(1, 10**400)
    boundary = dict.fromkeys(MELON.boundary_faces, 0.5) | {MELON.boundary_faces[0]: {0.5: faint, 1: 1, 2: 1}}
    sign, log = BF.state_sum(
        MELON, 1, boundary=boundary, intertwiners={t: {0: 1, 0.5: 1} for t in MELON.boundary_tetrahedra}, log=True
    ).values
    plain = float(BF.state_sum(MELON, 1, boundary=0.5, intertwiners=0))
    assert sign * math.exp(log + 400 * math.log(10)) == pytest.approx(plain, rel=1e-10)


def test_one_weighted_spin_leaves_its_tetrahedra_open():
    found = BF.state_sum(MELON, 1, boundary={0.5: 2j})
    assert_close(found, (2j) ** 4 * BF.state_sum(MELON, 1, boundary=0.5).values)


def test_the_lorentzian_limit(way):
    model, faces = sf.LorentzianEPRL(0.3), MELON.boundary_faces
    boundary = dict.fromkeys(faces, 0.5) | {faces[0]: {0.5: 1, 1.5: 30}}
    options = {"intertwiners": [{0: 1, 1: 1}] * 2, "open_faces": faces[:1]}
    found, error = model.state_sum(MELON, 0.5, boundary=boundary, error=True, rtol=1e-2, **options)
    del options["open_faces"]
    held = ({**boundary, faces[0]: spin} for spin in (0.5, 1.5))
    expected = np.array([float(model.state_sum(MELON, 0.5, boundary=own, **options)) for own in held]) * [1, 30]
    assert abs(found.values - expected).max() < (error + 1e-3) * abs(expected).max()


class TestSampling:
    GEOMETRY = sf.ReggeGeometry(ONE, 1)
    OPTIONS = {"boundary": sf.semiclassical_boundary(BF, GEOMETRY, 7, 8), "normals": GEOMETRY.normals}  # noqa: RUF012
    STATE = sf.semiclassical_state(BF, 7, 8, simplex=GEOMETRY)

    @pytest.fixture(autouse=True)
    def held(self, monkeypatch):
        monkeypatch.setattr(WeightedFoam, "_samples_in_network", lambda *_: False)

    def test_marginals_within_their_errors(self):
        found = BF.monte_carlo(ONE, samples=640, open_faces=[(2, 3, 4)], **self.OPTIONS)
        shares = BF.marginal(self.STATE, "j0", rtol=1e-4)
        assert found.axes[0].tolist() == list(shares) and found.faces == ((2, 3, 4),) and found.samples <= 640
        assert (
            abs(found.value - list(shares.values())) < 4 * found.standard_error + 0.01 * abs(found.value).max()
        ).all()
        assert found.standard_error.max() < 0.2 * abs(found.value).max()

    def test_the_same_bits_for_any_threads_executor_or_restart(self, tmp_path):
        def sampled(samples, **options):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", sf.AccuracyWarning)
                return BF.monte_carlo(ONE, samples=samples, observable=[lambda j: j], **self.OPTIONS, **options).value

        path = tmp_path / "sum.txt"
        sampled(64, checkpoint=path)
        with ThreadPoolExecutor(2) as executor:
            assert sampled(128, threads=1) == sampled(128, checkpoint=path, executor=executor) != sampled(128, seed=1)
        before = path.read_bytes()
        assert sampled(128, checkpoint=path) == sampled(128) and path.read_bytes() == before

    def test_chains_take_the_boundary_into_the_network(self):
        boundary = dict.fromkeys(BALL.boundary_faces, 2) | {BALL.boundary_faces[0]: {0: 3, 2: 1}}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sf.AccuracyWarning)
            found = BC.monte_carlo(BALL, 2, boundary=boundary, method="chains", samples=2_000_000)
        z = float(BC.state_sum(BALL, 2, boundary=boundary))
        assert found.method == "chains" and abs(found.value - z) < 4 * found.standard_error < abs(z)


def test_a_mean_where_an_open_face_has_no_terms(way):
    faces = MELON.boundary_faces
    options = {"observable": {MELON.inner_faces[0]: lambda j: j}, "open_faces": faces[:1]}
    with pytest.warns(RuntimeWarning, match="at some spins of open_faces"):
        found = BC.state_sum(MELON, 2, boundary=dict.fromkeys(faces, 1) | {faces[0]: {1: 7, 2: 1}}, **options)
    assert found.values[0] == pytest.approx(BC.state_sum(MELON, 2, boundary=1, observable=options["observable"]))
    assert math.isnan(found.values[1])


def test_the_cost():
    small, large = (BF.state_sum_cost(DELTA3, 3, boundary=dict.fromkeys(j, 1), intertwiners=1) for j in ([1], [1, 2]))
    assert 0 < small.seconds < large.seconds


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"boundary": {(0, 1, 9): {1: 1}}}, ValueError, r"boundary names \(0, 1, 9\), which is not among"),
        ({"boundary": {(0, 1, 2): {1: 1}}}, ValueError, r"boundary names \(0, 1, 2\), which is not among"),
        ({"boundary": {1: 0, 2: 0}}, ValueError, "boundary has no weight but zero"),
        ({"boundary": {0.3: 1}}, ValueError, "a spin in boundary"),
        ({"boundary": {1: math.nan}}, ValueError, r"boundary\[1\] is nan"),
        ({"boundary": sf.Factor(abs, 3)}, TypeError, "has the support 3"),
        ({"intertwiners": None}, ValueError, r"the tetrahedron \(1, 2, 3, 4\) has a summed face"),
        ({"intertwiners": [[1, 0, 0]] * 9}, ValueError, "has a summed face"),
        ({"intertwiners": 7}, ValueError, r"the sum vanishes, since no spins that boundary gives to \(1, 2, 3, 4\)"),
        ({"intertwiners": 7, "observable": {(0, 1, 3): abs}}, ZeroDivisionError, "the sum vanishes"),
        ({"clusters": {((0, 1, 3), (0, 1, 9)): max}}, ValueError, r"clusters names \(\(0, 1, 3\), \(0, 1, 9\)\)"),
        ({"clusters": {((0, 1, 3), (0, 1, 4)): {1: 1}}}, ValueError, "write a tuple of 2 spins"),
        ({"open_faces": [(0, 1, 2)]}, ValueError, r"open_faces names \(0, 1, 2\), which is no boundary face with"),
        ({"open_faces": [(0, 1, 3), (3, 1, 0)]}, ValueError, "twice"),
        ({"basis": "sort"}, ValueError, "basis is 'sort'"),
        ({"exact": True}, ValueError, "exact=True cannot sum over the boundary's spins"),
    ],
)
def test_bad_input(options, kind, message):
    with pytest.raises(kind, match=message):
        BF.state_sum(DELTA3, 1, **{"boundary": {0.5: 1, 1: 1}, "intertwiners": 1} | options)


def test_a_wave_function_takes_no_weights():
    with pytest.raises(ValueError, match="a wave function is at fixed spins"):
        BF.wave_function(MELON, 1, boundary={0.5: 1, 1: 1}, intertwiners=0)
