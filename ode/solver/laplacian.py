"""The mesh's ∇², as a sparse matrix."""

import numpy as np
from scipy import sparse

from sympatry.habitat import OUTSIDE


def laplacian(neighbours: np.ndarray, hop_rates: np.ndarray) -> sparse.csr_array:
    """∇² on the mesh of `hops_of`, edges included."""
    cells, directions = np.nonzero(neighbours != OUTSIDE)
    entries = (hop_rates[cells, directions], (cells, neighbours[cells, directions]))
    inflow = sparse.csr_array(entries, shape=(len(neighbours),) * 2)
    return inflow - sparse.diags_array(hop_rates.sum(axis=1))
