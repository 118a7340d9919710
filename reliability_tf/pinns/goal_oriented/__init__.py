"""How `rt.pinn` trains until the estimated error in Pf is small, and what it returns."""
