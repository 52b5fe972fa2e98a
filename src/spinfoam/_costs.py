"""The fitted times of the library, in seconds of one thread. `python bench/calibrate.py` fits them again.

They choose plans, and announce long work. No choice is ever made by a clock, so that a result's bits are the same on
every machine. A change here can move the last bits of a sum, but no checkpoint depends on it.

The comment beside a time says what takes that long. A **term** is one multiplication and addition within a product.
"""

FLOP_RATE = 1e10  # of one thread, by which the cost of a block becomes a time
CONTRACTION_FLOP_RATES = {"avx512": 13e9, "avx2": 10e9, "generic": 4e9}  # of one thread, for each kind of kernel


class SymbolTimes:
    """Recoupling symbols and coherent intertwiners."""

    EXACT_NINEJ = 2e-9  # a 9j symbol in rationals takes this, times the cube of its smallest twice-spin
    STRAND = 8e-7  # one product of long numbers, in a coherent intertwiner


class KernelTimes:
    """The compiled planner of one Riemannian vertex. These alone are in nanoseconds."""

    RECURRENCE_STEP = 40.0  # one row of eight columns of a rung
    PAIR_OVERHEAD = 200.0  # setting up the ring of one (m, m')
    DIAGONAL_ENTRY = 1.0  # building one entry of each of the ring's matrices, if a = b
    GATHERED_ENTRY = 7.0  # building one entry of each of the ring's matrices, in general
    PRODUCT_TERM = 0.3  # one term of each of the ring's matrix products
    UNIFORM_PRODUCT_TERM = 0.2  # one term of each of the ring's products, when all five matrices are equal
    SLICE_TERM = 1 / 15  # one term of the products within a slice
    SLICE_OVERHEAD = 200.0  # for each channel of node 0 and tile of node 2
    SLICE_CALL = 50.0  # one small product within a slice
    LEVEL_CALL = 60.0  # absorbing a vector at one m


class VertexTimes:
    """A Riemannian vertex, or its whole tensor."""

    OVERHEAD = 6e-6  # setting up one vertex in a foam
    FUSED_OVERHEAD = 1.8e-5  # setting up one vertex with fusion coefficients in a foam
    SYMBOL_ENTRY = 3e-9  # an entry of a 15j tensor takes this, times the length of an axis
    TENSOR_TERM = 2e-10  # one term of `vertex_tensor`, or of a tensor of EPR or Riemannian EPRL in a foam
    EXACT_TERM = 2e-8  # a term of a vertex in rationals takes this, times the largest twice-spin
    WIDE_TERM = 1.5e-7  # one term of the ring at a root of unity, with more bits than two doubles have
    SIXJ = 2e-8  # a small 6j symbol in a foam, whether it is zero or not
    USER_CALL = 3e-5  # one call of a user's function; a guess, since a plan must not depend on a clock


class ContractedTimes:
    """A Riemannian vertex with vectors on some legs. These are rough, and can be four times too low."""

    SETTING_UP = 3e-4
    RUNG_ENTRY = 5e-9  # making one entry of a rung
    ARC_TERM = 1e-10  # one term of the product of rungs along an arc
    OPEN_ENTRY = 4e-9  # one entry of the result, at one m
    FUSED_TERM = 2e-10  # one term of a product of 15j symbols with the weights of their nodes
    PETAL_ENTRY = 3e-8  # making one of those weights


class ShellTimes:
    """A Lorentzian sum over shells, and its boosters."""

    OVERHEAD = 2e-5  # setting up one vertex
    ARM = 4.5e-7  # setting up an arm's product, for one m and two l
    ARM_TERM = 1.2e-9  # one term of an arm's product
    SHEET = 4.5e-7  # setting up the products of one m, one v, one w and four r
    RUNG_ENTRY = 3e-9  # making one entry of the rungs with six boosted spins, for four r
    TERM = 1e-10  # one term of the large products
    BOOSTER = 1e-3  # setting up one booster
    BOOSTER_FLOP = 2.5e-10  # one flop of a booster, as `booster_flop` counts them
    SETTING_UP = 4.5e-4  # the Python around one vertex in a foam, with its waits for the interpreter
    PLANNING = 0.1  # making a foam's first boosts, and finding its symmetries
    SHARE_WITH_A_BOOSTER = 1 / 8  # the boosters that a foam makes, over the combinations of a tetrahedron's spins
    SHARE_IN_A_FOAM = 0.2  # a contracted vertex's time in a foam, which shares boosters, over its time alone
    SHARE_IN_THE_LIMIT = 0.4  # the share of the times above that a limit takes, with its wider kernels


class SpinNetworkTimes:
    """A spin network's formula. Its products have the times of `WalkTimes`."""

    SYMBOL = 5e-7  # setting up one recurrence
    ROW = 5e-8  # one row of the recurrence, for a few columns
    ENTRY = 1e-8  # one entry of a leaf
    EXACT_ENTRY = 2e-5  # one entry of a leaf in rationals, at small spins
    EXACT_TERM = 1e-6  # one term of a product in rationals, at small spins


class StateTimes:
    """A vertex against a boundary state."""

    EXACT_TERM = 4e-7  # one term of a contraction in rationals
    SETTING_UP = 3e-3  # setting up one Lorentzian vertex and its five vectors, at one labelling of a state
    FRESH_BOOSTERS = 5.0  # the time of a state's vertex, over that of one in a foam, which shares its boosters
    FOLLOWING_VECTOR = 4e-4  # a boundary tetrahedron's vector, at each four spins that a foam's network meets


class WalkTimes:
    """A state sum's walk, and the network at each labelling."""

    LEAF = 8e-8  # looking up one leaf
    STEP = 5e-8  # setting up one product of two tensors
    ENTRY = 3e-9  # one entry of a product's result
    TERM = 1.5e-9  # one term of a product
    TRIAL = 8e-9  # trying one spin on a face
    SYMMETRY = 5e-10  # testing one symmetry on the beginning of a labelling
    RELABELLING = 3e-6  # setting up the relabelling of a vertex from a table
    RELABELLED_ENTRY = 3e-8  # one entry of a relabelled vertex
    COMPILED_JOINT = 3e-6  # making one joint in a kernel
    PYTHON_JOINT = 4e-4  # making one joint in Python
    DAMPED_JOINT = 6.25e-6  # FK's joint takes this longer, times the cube of its largest n
    WEIGHT = 1.2e-8  # multiplying by the weight of one face
    TYPICAL_SHARE = 0.7  # the time of a typical contracted vertex, over that of the largest


class SumTimes:
    """What one thread does before and after the walk."""

    EDGE_ENTRY = 2e-5  # one entry of a user's edge weights, for all orders of its four spins
    SETTING_UP = 1e-3  # setting up one simplex, in a state sum at one labelling of a boundary state
    PLANNING = 8e-5  # making a plan takes this for each of its tensors
    ANNEALING_MOVE = 4e-8  # one move in the search for an order of the products
    RESULT_ENTRY = 7e-8  # finishing one entry of the result
    BLOCK_ENTRY = 6e-8  # gathering one entry from a block
    IMAGE_ENTRY = 1e-8  # turning one axis of an entry by one symmetry


class SamplingTimes:
    """Monte Carlo, without the vertices."""

    DRAWING = 1e-7  # drawing the spin of one face
    LEAF = 1e-7  # looking up one leaf, and multiplying it in
    MOVE = 6e-8  # one move of a chain, without its factors
    FACTOR = 8e-8  # one factor that a move evaluates


class WaveFunctionTimes:
    """The products of a wave function, in NumPy."""

    STEP = 5e-5  # setting up one product of two arrays
    ENTRY = 4e-9  # one entry of a product's factors or of its result
    TERM = 5e-11  # one term of a product
    LOOK_UP = 4e-5  # filling a leaf at one of its labellings
    READING = 1e-8  # reading one entry of a stored ψ, to answer one question
