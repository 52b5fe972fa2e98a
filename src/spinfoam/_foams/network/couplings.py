"""Which spins can couple at all, as far as each tetrahedron can tell by itself."""

import bisect

from .network import Network


def possible_spins(network: Network, top: int) -> list[range]:
    """The n of each face that no tetrahedron rules out at this cutoff. If one range is empty, nothing couples."""
    spins = [range(top + 1)] * network.face_count
    for face, row in enumerate(() if network.is_allowed is None else network.is_allowed.tolist()):
        if allowed := [spin for spin, is_allowed in enumerate(row) if is_allowed]:
            spins[face] = range(allowed[0], min(allowed[-1], top) + 1)
    for face, spin in network.fixed.items():
        spins[face] = range(spin, spin + 1)
    is_changing = all(spins) and (bool(network.fixed) or network.is_allowed is not None)
    while is_changing:
        is_changing = False
        for faces in network.tetrahedra:
            for leg, face in enumerate(faces):
                others = [spins[other] for n, other in enumerate(faces) if n != leg]
                most = sum(some[-1] for some in others)
                least = max(some[0] + some[-1] for some in others) - most
                left = spins[face][bisect.bisect_left(spins[face], least) : bisect.bisect_right(spins[face], most)]
                # If each of the other faces has only one parity left, that settles the parity of this face.
                if left and all(len(some) == 1 or some.step == 2 for some in others):
                    is_wrong = (left[0] + most) % 2
                    left = left[is_wrong::2] if left.step == 1 else left[: 0 if is_wrong else None]
                is_changing |= len(left) < len(spins[face])
                spins[face] = left
                if not left:
                    return spins
    return spins


def possible_tops(network: Network) -> range:
    """The values that the largest n of the summed faces may have, in a labelling that couples."""
    spins = possible_spins(network, network.top)
    if not all(spins):
        return range(0)
    most = max((some[-1] for face, some in enumerate(spins) if face not in network.fixed), default=0)
    least = bisect.bisect_left(range(most), x=True, key=lambda top: all(possible_spins(network, top)))
    return range(least, most + 1)
