"""DeepPDEM as Pourtakdoust and Khodabakhsh (2022) give it: a network for the joint density, fitted at points."""
