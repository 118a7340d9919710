"""The equations as a least-squares problem in the weights of a small network: its points, scales and Jacobian."""
