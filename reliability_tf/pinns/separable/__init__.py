"""The separable form of `rt.pinn`: B-splines in the coordinates, times a network in the inputs."""
