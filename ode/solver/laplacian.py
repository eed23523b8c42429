"""The mesh's ∇², or movement on a network, as a sparse matrix."""

import numpy as np
from scipy import sparse

from ode.solver.folding import Field
from sympatry.habitat import OUTSIDE


def laplacian(neighbours: np.ndarray, hop_rates: np.ndarray) -> sparse.csr_array:
    """∇² on the mesh of `hops_of`, edges included."""
    cells, directions = np.nonzero(neighbours != OUTSIDE)
    entries = (hop_rates[cells, directions], (cells, neighbours[cells, directions]))
    inflow = sparse.csr_array(entries, shape=(len(neighbours),) * 2)
    return inflow - sparse.diags_array(hop_rates.sum(axis=1))


def movement_of(field: Field) -> sparse.csr_array:
    """What `diffuse` does to the densities of a population whose diffusion is 1."""
    hops = laplacian(field.neighbours, field.hop_rates)
    if not len(field.origins):
        return hops
    return hops + sparse.csr_array((field.inflows, field.origins, field.first_link), hops.shape)
