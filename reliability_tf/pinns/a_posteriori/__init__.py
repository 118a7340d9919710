"""The a posteriori error estimate of `rt.pinn`, which corrects Pf and gives its interval. Start at `estimate`."""
