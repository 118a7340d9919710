"""Our own method of characteristics: a network is fitted to the trajectories along which probability is preserved."""
