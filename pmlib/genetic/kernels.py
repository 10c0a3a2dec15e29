"""The compiled operators. They check nothing, so that other kernels can call them at full speed."""

import numpy as np
from numba import njit

from pmlib.arrays import Ints

# Kernels allocate nothing, so they can do without reference counts, which are slow to compile.
kernel = njit(cache=True, _nrt=False, no_cfunc_wrapper=True, error_model="numpy")
# One that only other kernels call needs no entry from Python either.
inner_kernel = njit(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, error_model="numpy")
# Each level of calls optimises all the code below it again, so go-betweens are pasted in.
inlined = njit(inline="always")
index = np.uint64  # an unsigned index spares numba its test for negative ones


@kernel
def ox1(first: Ints, second: Ints, low: int, high: int, child: Ints, taken: Ints) -> None:
    count = len(first)
    for place in range(count):
        child[place] = first[place]
        taken[first[place]] = low <= place <= high
    place = high + 1
    for step in range(high + 1, high + 1 + count):
        gene = second[step % count]
        if not taken[gene]:
            child[place % count] = gene
            place += 1


@kernel
def two_point(first: Ints, second: Ints, low: int, high: int, child: Ints, taken: Ints) -> None:
    for place in range(len(first)):
        child[place] = first[place]
        taken[first[place]] = place < low
    place = low
    for parent, end in ((second, high + 1), (first, len(first))):
        for gene in parent:
            if place == end:
                break
            child[place] = gene
            place += 1 - taken[gene]
            taken[gene] = 1


@kernel
def move(genes: Ints, source: int, target: int) -> None:
    """Move one gene in place. Those in between close up."""
    gene, step = genes[source], 1 if target > source else -1
    while source != target:
        genes[source] = genes[source + step]
        source += step
    genes[target] = gene


@kernel
def is_permutation(genes: Ints, taken: Ints) -> bool:
    """`taken` must hold zeros."""
    for gene in genes:
        if not 0 <= gene < len(genes) or taken[gene]:
            return False
        taken[gene] = 1
    return True
