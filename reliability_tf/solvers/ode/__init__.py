"""Initial value problems in one coordinate, by Radau collocation with a step size for each sample."""
