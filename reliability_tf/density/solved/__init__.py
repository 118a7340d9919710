"""The velocity from a network that has solved the equation of motion."""
