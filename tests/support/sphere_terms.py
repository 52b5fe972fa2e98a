"""Adds the terms of the BC 4-sphere one by one in long doubles, with none of the library's state-sum code.

    python tests/support/sphere_terms.py [CUTOFF]

The weights are those of gr-qc/0202017. It needs Cython and a C compiler, and about eight minutes at cutoff 4.
"""

import itertools
import sys
import tempfile

import magnetic
import numpy as np
import pyximport

import spinfoam as sf

FACES = sorted(itertools.combinations(range(6), 3), key=lambda face: face[::-1])


def vertices(cutoff):
    """For every ten spins, each with the root of the weights of its five tetrahedra."""
    j = np.indices([cutoff + 1] * 10, np.int8).reshape(10, -1).T
    counts = np.ones(len(j))
    for e in range(5):
        a, b, c, d = j[:, magnetic.faces(range(10), e)].T
        span = np.minimum(a + b, c + d) - np.maximum(abs(a - b), abs(c - d))
        counts *= np.where((span >= 0) & ((a + b + c + d) % 2 == 0), span // 2 + 1, 0)
    table = np.zeros(len(j))
    table[counts > 0] = sf.BC().vertex(j[counts > 0], rtol=1e-15) / np.sqrt(counts[counts > 0])
    return table


def main(cutoff):
    with tempfile.TemporaryDirectory() as folder:
        pyximport.install(build_dir=folder, language_level=3)
        from sphere_loop import add_terms

    strides = np.zeros((len(FACES), 6), np.int64)
    for n, simplex in enumerate(itertools.combinations(range(6), 5)):
        for pair, place in magnetic.FACE.items():
            face = tuple(vertex for e, vertex in enumerate(simplex) if e not in pair)
            strides[FACES.index(face), n] = (cutoff + 1) ** (9 - place)
    tetrahedra = [
        [FACES.index(face) for face in itertools.combinations(tetrahedron, 3)]
        for tetrahedron in itertools.combinations(range(6), 4)
    ]
    count, total = add_terms(cutoff, vertices(cutoff), strides, np.sort(np.array(tetrahedra, np.int64)))
    print(f"{count:,} terms add up to {total!r}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4)
