"""The parts of `rt.pinn`."""
