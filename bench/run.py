"""Prints spinfoam's speed as Markdown tables. Run nothing else at the same time.

    python bench/run.py [SECTION ...] [--yardstick FILE] [--before PYTHON] [--sl2cfoam FOLDER]

The yardstick is a plain implementation, which is timed beside ours with both on one thread. `--yardstick` names
another file with the same contents as yardstick.py: tenj(j), vertex(j, i), and CASES, a dict of functions.
`--before` is a Python with an earlier release, for `small`, `lorentzian`, `shell_kernels` and `entry_limits`.
`--sl2cfoam` is a folder with the `bin` of sl2cfoam-next, and with its .3j and .6j tables.
"""

import argparse
from pathlib import Path

import numpy as np
from boundaries import coherent_fk, weighted_boundaries
from custom import custom_models
from foams import foams, geometry, lorentzian_star, operators
from harness import THREADS, Others, load
from large import large
from limits import entry_limits, self_energy_limits, shell_kernels
from lorentzian import lorentzian, self_energy
from networks import roots_of_unity, spin_networks, turaev_viro
from saddles import complex_saddles
from sampling import moves, sampling
from states import cluster, correlated, forms, low_rank, single_precision, states
from symbols import small, symbols
from vertices import batches, tensors, vertices

import spinfoam as sf
from spinfoam._core.simd import kernels

SECTIONS = {
    f.__name__: f
    for f in (
        symbols,
        small,
        vertices,
        batches,
        tensors,
        states,
        forms,
        low_rank,
        single_precision,
        correlated,
        coherent_fk,
        weighted_boundaries,
        large,
        foams,
        custom_models,
        spin_networks,
        turaev_viro,
        roots_of_unity,
        geometry,
        complex_saddles,
        operators,
        sampling,
        moves,
        lorentzian_star,
        lorentzian,
        self_energy,
        shell_kernels,
        entry_limits,
        self_energy_limits,
        cluster,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--yardstick", metavar="FILE", default=str(Path(__file__).with_name("yardstick.py")))
    parser.add_argument("--before", metavar="PYTHON")
    parser.add_argument("--sl2cfoam", metavar="FOLDER")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    print(f"spinfoam {sf.__version__}, {kernels.active()} kernels, {THREADS} threads, NumPy {np.__version__}")
    others = Others(load(arguments.yardstick), arguments.before, arguments.sl2cfoam)
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](others)
