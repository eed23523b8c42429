"""The PDE analysed: spatial modes, critical sizes, Galerkin solutions, fronts and mesh error."""
