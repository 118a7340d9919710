"""Methods for an expensive limit state, which learn a cheap one from few calls."""
