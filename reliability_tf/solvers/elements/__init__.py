"""A continuous spectral element method on quadrilaterals and hexahedra."""
