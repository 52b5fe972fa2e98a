"""State sums by their definition, over magnetic indices, with no basis and no sign rule. All in twice-spins.

Each face is given a direction. A tetrahedron is a projector on its four legs, some of which are then dual, and
the legs of neighbouring tetrahedra are simply joined.
"""

import functools
import itertools
import math

import magnetic
import numpy as np
import opt_einsum


def faces_of(size, gluings):
    """Each face as (whether it is inner, its wedges in order); a wedge is (simplex, facet in, facet out)."""
    partner = {}
    for s, f, t, perm in gluings:
        partner[s, f] = t, list(perm)
        partner[t, perm[f]] = s, list(np.argsort(perm))
    every = [(s, a, b) for s in range(size) for a, b in itertools.permutations(range(5), 2)]
    faces, seen = [], set()
    for wedge in sorted(every, key=lambda wedge: wedge[:2] in partner):
        wedges = []
        while wedge and wedge not in seen:
            s, a, b = wedge
            wedges.append(wedge)
            seen |= {wedge, (s, b, a)}
            t, perm = partner.get((s, b), (None, None))
            wedge = perm and (t, perm[b], perm[a])
        if wedges:
            faces.append((wedges[0][:2] in partner, wedges))
    return faces, partner


@functools.cache
def states(name, multiples, spins):
    """[state, four legs], with the weights of the model. A face n has the spins `multiples` times n."""
    minus, plus, k = ([multiple * n for n in spins] for multiple in multiples)
    if name == "BF":
        return np.array([magnetic.intertwiner(k, i) for i in magnetic.channels(*k)])
    if name == "BC":
        pairs = (magnetic.intertwiner(minus, a) for a in magnetic.channels(*minus))
        total = sum(np.einsum("aceg,bdfh->abcdefgh", tensor, tensor) for tensor in pairs)
        return total.reshape(1, *((n + 1) ** 2 for n in spins))
    found = []
    for ks in itertools.product(*(range(0, top + 1, 2) for top in k)) if name == "FK" else [k]:
        f = math.factorial
        weights = [f(n + 1) ** 2 / f(n - x // 2) / f(n + x // 2 + 1) for n, x in zip(spins, ks) if name == "FK"]
        for i in magnetic.channels(*ks):
            found.append(magnetic.lifted(magnetic.intertwiner(ks, i), minus, plus, ks) * math.sqrt(math.prod(weights)))
    return np.array(found)


def state_sum(name, multiples, size, gluings, held, top):
    """The tensor over the boundary's states. held(wedges) gives a face's n, or None to sum it up to `top`."""
    faces, partner = faces_of(size, gluings)
    wedges = {wedge: n for n, (_, some) in enumerate(faces) for wedge in some}
    face = wedges | {(s, b, a): n for (s, a, b), n in wedges.items()}
    tetrahedra = [(s, e) for s in range(size) for e in range(5)]
    tetrahedra = [
        (s, e) for s, e in tetrahedra if (s, e) not in partner or (s, e) < (partner[s, e][0], partner[s, e][1][e])
    ]
    total = 0
    for spins in itertools.product(*(range(top + 1) if held(some) is None else [held(some)] for _, some in faces)):
        legs = {(s, e): [spins[face[s, e, x]] for x in magnetic.towards(e)] for s, e in tetrahedra}
        if not all(magnetic.channels(*some) for some in legs.values()):
            continue
        operands, output = [], []
        for s, e in tetrahedra:
            tensor = states(name, multiples, tuple(legs[s, e]))
            for axis, (x, n) in enumerate(zip(magnetic.towards(e), legs[s, e]), 1):
                if (s, e, x) in wedges:
                    metric = np.kron(magnetic.metric(multiples[0] * n), magnetic.metric(multiples[1] * n))
                    tensor = np.moveaxis(np.tensordot(tensor, metric, (axis, 0)), -1, axis)
            operands += [tensor, [f"state {s} {e}", *(f"{s} {sorted((e, x))}" for x in magnetic.towards(e))]]
            if (s, e) in partner:
                t, perm = partner[s, e]
                links = (f"{t} {sorted((int(perm[e]), int(perm[x])))}" for x in magnetic.towards(e))
                operands += [tensor, [f"state {s} {e}", *links]]
            else:
                output.append(f"state {s} {e}")
        weight = math.prod(
            (multiples[0] * n + 1) * (multiples[1] * n + 1) for n, (inner, _) in zip(spins, faces) if inner
        )
        total = total + weight * opt_einsum.contract(*operands, output, optimize="greedy")
    return total
