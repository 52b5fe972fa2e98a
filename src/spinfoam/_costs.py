"""The fitted times of the library, in seconds of one thread. `python bench/calibrate.py` fits them again.

They choose plans, and announce long work. No choice is ever made by a clock, so that a result's bits are the same on
every machine. A change here can move the last bits of a sum, but no checkpoint depends on it.
"""

FLOP_RATE = 1e10  # of one thread, by which the cost of a block becomes a time
CONTRACTION_FLOP_RATES = {"avx512": 13e9, "avx2": 10e9, "generic": 4e9}  # of one thread, by its kernels


class SymbolTimes:
    """Recoupling symbols and coherent intertwiners."""

    EXACT_NINEJ = 2e-9  # times the cube of its smallest twice-spin
    STRAND = 8e-7  # one product of long numbers, in a coherent intertwiner


class KernelTimes:
    """The compiled planner of one Riemannian vertex. These alone are in nanoseconds."""

    RECURRENCE_STEP = 40.0  # one row of eight columns of a rung
    PAIR_OVERHEAD = 200.0  # setting up the ring of one (m, m')
    DIAGONAL_ENTRY = 1.0  # building one entry of each of the ring's matrices, if a = b
    GATHERED_ENTRY = 7.0  # building one entry of each of the ring's matrices, in general
    PRODUCT_TERM = 0.3  # one term of each of the ring's matrix products
    UNIFORM_PRODUCT_TERM = 0.2  # one term of each of the ring's products, when all five matrices are equal
    SLICE_TERM = 1 / 15
    SLICE_OVERHEAD = 200.0  # for each channel of node 0 and tile of node 2
    SLICE_CALL = 50.0  # one small product within a slice
    LEVEL_CALL = 60.0  # absorbing a vector at one m


class VertexTimes:
    """A Riemannian vertex, or its whole tensor."""

    OVERHEAD = 6e-6  # of each vertex in a foam
    SYMBOL_ENTRY = 3e-9  # of a 15j tensor, times the length of an axis
    TENSOR_TERM = 2e-10  # of `vertex_tensor`, and of a tensor of EPR or Riemannian EPRL in a foam
    EXACT_TERM = 2e-8  # of the slices in rationals, times the largest twice-spin
    WIDE_TERM = 1.5e-7  # of the ring at a root of unity, with more bits than two doubles have
    SIXJ = 2e-8  # a small 6j symbol in a foam, whether it is zero or not
    USER_CALL = 3e-5  # a guess at a user's function, since a plan must not depend on a clock


class ContractedTimes:
    """A Riemannian vertex with vectors on some legs. These are rough, and can be four times too low."""

    SETTING_UP = 3e-4
    RUNG_ENTRY = 5e-9
    ARC_TERM = 1e-10
    OPEN_ENTRY = 4e-9  # of the result, for each m
    FUSED_TERM = 2e-10
    PETAL_ENTRY = 3e-8


class ShellTimes:
    """A Lorentzian sum over shells, and its boosters."""

    OVERHEAD = 2e-5  # of each vertex
    ARM = 4.5e-7  # for one m and two l
    ARM_TERM = 1.2e-9
    SHEET = 4.5e-7  # for one m, two l and four r
    RUNG_ENTRY = 3e-9
    TERM = 1e-10
    BOOSTER = 1e-3  # setting one up
    BOOSTER_FLOP = 2.5e-10
    SETTING_UP = 4.5e-4  # of each vertex in a foam, with its waits for the interpreter
    PLANNING = 0.1  # of a foam's first boosts, and its symmetries
    SHARE_IN_A_FOAM = 0.2  # of a lone contracted vertex's time, since those of a foam share boosters
    SHARE_IN_THE_LIMIT = 0.4  # of the times above, which the wider kernels of a limit take


class SpinNetworkTimes:
    """A spin network's formula. Its products have the times of `WalkTimes`."""

    SYMBOL = 5e-7  # setting up one recurrence
    ROW = 5e-8  # of the recurrence, for each few columns
    ENTRY = 1e-8  # of a leaf
    EXACT_ENTRY = 2e-5  # of a leaf in rationals, at small spins
    EXACT_TERM = 1e-6  # of a product in rationals, at small spins


class StateTimes:
    """A vertex against a boundary state."""

    EXACT_TERM = 4e-7
    SETTING_UP = 3e-3  # of one Lorentzian vertex and its five vectors, at one labelling of a state
    FRESH_BOOSTERS = 5.0  # the time of a state's vertex, over that of one in a foam, which shares its boosters
    FOLLOWING_VECTOR = 4e-4  # of a boundary tetrahedron, at each four spins that a foam's network meets


class WalkTimes:
    """A state sum's walk, and the network at each labelling."""

    LEAF = 8e-8  # looking one up
    STEP = 5e-8  # one product of two tensors
    ENTRY = 3e-9  # of a step's result
    TERM = 1.5e-9  # of a step
    TRIAL = 8e-9  # of one spin on a face
    SYMMETRY = 5e-10  # testing one on the beginning of a labelling
    RELABELLING = 3e-6  # of a vertex from a table
    RELABELLED_ENTRY = 3e-8
    COMPILED_JOINT = 3e-6
    PYTHON_JOINT = 4e-4
    WEIGHT = 1.2e-8  # of one face
    TYPICAL_SHARE = 0.7  # the time of a typical contracted vertex, over that of the largest


class SumTimes:
    """What one thread does before and after the walk."""

    EDGE_ENTRY = 2e-5  # of a user's edge weights, for all orders of its four spins
    SETTING_UP = 1e-3  # of each simplex, in a state sum at one labelling of a boundary state
    PLANNING = 8e-5  # for each tensor of a plan
    ANNEALING_MOVE = 4e-8  # in the search for an order
    RESULT_ENTRY = 7e-8  # finishing one
    BLOCK_ENTRY = 6e-8  # gathering one from a block
    IMAGE_ENTRY = 1e-8  # turning one axis of an entry by one symmetry


class SamplingTimes:
    """Monte Carlo, without the vertices."""

    DRAWING = 1e-7  # of the spin of one face
    LEAF = 1e-7  # with its product
    MOVE = 6e-8  # of a chain
    FACTOR = 8e-8  # that a move evaluates


class WaveFunctionTimes:
    """The products of a wave function, in NumPy."""

    STEP = 5e-5  # one product of two arrays
    ENTRY = 4e-9  # of its factors and its result
    TERM = 5e-11
    LOOK_UP = 4e-5  # for each labelling of a leaf
    READING = 1e-8  # for each entry of a stored ψ, in one question
