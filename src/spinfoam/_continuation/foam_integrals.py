"""A foam's amplitude as one integral, and the real points that a Regge geometry gives it.

Each simplex has the integrand of a coherent vertex. An inner tetrahedron is an integral over four frames: one of its
simplices gets their normals, and the other the opposite ones.

Two kinds of gauge are fixed. In each simplex one element is held. And the frames of an inner tetrahedron can turn
together, so one of its two elements gives up its rotations.
"""

from collections.abc import Sequence

import numpy as np

from .._foams.triangulations.skeleton import Node, Skeleton
from .._foams.triangulations.triangulation import part_name, skeleton_of
from .._geometry.regge import ReggeGeometry
from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS, neighbours_of
from .._saddles.brackets import real_matrices
from .._saddles.critical_points import REVERSAL, Frames, by_orientation, critical_points, face_frames, spinor_frames
from .._saddles.variables import FIXED, Variables
from .._saddles.wedges import WedgeForm
from .exponents import Exponent, Point


def _normal_places(e: int) -> list[int]:
    """The place in `coherent_vertex` of the normal on each leg of tetrahedron e."""
    return [other - (other > e) for other in neighbours_of(e)]


def _fixed_nodes(skeleton: Skeleton) -> set[Node]:
    """One tetrahedron of each simplex: a boundary one, or else that by which a shortest way from the boundary enters.

    Any tree would give the same integral. But a long branch turns as a whole, which makes the Hessian all but singular.
    """
    fixed = {node.simplex: node for node in skeleton.boundary}
    queue = list(fixed)
    for simplex in queue:
        for facet, partner in enumerate(skeleton.partners[simplex]):
            if partner is not None and partner[0] not in fixed:
                fixed[partner[0]] = Node(partner[0], partner[1][facet])
                queue.append(partner[0])
    return set(fixed.values())


class FoamIntegral:
    """The `exponent` of a foam's integral, in which the faces `summed` have variable spins, and its real points."""

    def __init__(self, form: WedgeForm, geometry: ReggeGeometry, summed: Sequence[int]) -> None:
        self._form = form
        self._skeleton = skeleton = skeleton_of(geometry.foam)
        self._size = size = len(geometry.foam)
        vertices = [geometry.vertex(simplex) for simplex in range(size)]
        normals = np.array([vertex.normals for vertex in vertices])
        frames = spinor_frames(normals)

        variables = Variables(form)
        frame_variables = np.full((size, len(NODES), 4, 2), FIXED)
        is_reversed = np.zeros((size, len(NODES)), bool)
        for first, second, legs in skeleton.joints:
            # The indices [simplex, tetrahedron, normals] of an inner tetrahedron's four faces, on its two sides.
            own = (*first, np.array(_normal_places(first.facet))[list(legs)])
            other = (*second, _normal_places(second.facet))
            normals[other], frames[other] = -normals[own], frames[own] @ REVERSAL
            frame_variables[other] = frame_variables[own] = np.reshape(variables.new(8), (4, 2))
            is_reversed[second] = True
        signs = self._add_wedges(variables, frame_variables, is_reversed)
        self.exponent = Exponent(variables, np.ravel(skeleton.simplex_faces), summed, signs)

        by_simplex = [face_frames(own) for own in frames]
        self._frames = Frames(*(np.concatenate(some) for some in zip(*by_simplex)))
        eigenvalues = []
        for simplex, vertex in enumerate(vertices):
            try:
                points = critical_points(vertex.j, normals[simplex], by_simplex[simplex], form.has_boosts)
                pair = points[0].eigenvalues, points[1].eigenvalues
            except (ValueError, IndexError):
                name = part_name(geometry.foam, simplex, NODES)
                raise ValueError(
                    f"the simplex {name} is too near to flat for a leading term; change its lengths"
                ) from None
            eigenvalues.append(by_orientation(pair, geometry.dihedral_angles[simplex], geometry.is_lorentzian))
        self._eigenvalues: Array = np.array(eigenvalues)  # [simplex, orientation, face]
        self.areas = np.zeros(len(skeleton.faces))
        self.areas[self.exponent.faces] = np.ravel([vertex.j for vertex in vertices])

    def _add_wedges(self, variables: Variables, frame_variables: Array, is_reversed: Array) -> Array:
        """Add every wedge to the `variables`, with the gauge fixed. Returns the signs [wedge, variable] of `Exponent`.

        Reversing a frame changes the sign of the first of its two variables. P is itself a reversed frame.
        """
        fixed = _fixed_nodes(self._skeleton)
        unturned = {first if second in fixed else second for first, second, _ in self._skeleton.joints}
        signs = np.ones((self._size, len(PAIRS), self._form.generators.shape[1]))
        of_p = self._form.first_frame_variable
        of_q = of_p + 2
        for simplex, own in enumerate(frame_variables):
            nodes = [Node(simplex, e) for e in NODES]
            elements = [variables.element(is_fixed=node in fixed, has_rotations=node not in unturned) for node in nodes]
            for place, (a, b) in enumerate(PAIRS):
                variables.add_wedge(elements[a], elements[b], [*own[a, b - 1], *own[b, a]])
                signs[simplex, place, of_p] = 1 if is_reversed[simplex, a] else -1
                signs[simplex, place, of_q] = -1 if is_reversed[simplex, b] else 1
        return signs.reshape(self._size * len(PAIRS), -1)

    def start(self, orientations: Array, spins: Array) -> Point:
        """The real point with the orientations [simplex, free side], each 1 or −1."""
        chosen = [self._eigenvalues[range(self._size), (1 - side) // 2].ravel() for side in orientations.T]
        return self.exponent.point_at(real_matrices(self._form, self._frames, chosen), spins)

    def log_frame_measure(self, spins: Array) -> complex:
        """The logarithm of the measure of the inner tetrahedra's frames, given the spin of each face."""
        faces = [face for joint in self._skeleton.joints for face in self._skeleton.legs(joint.first)]
        return complex(np.log(self._form.frame_density(spins[faces])).sum())
