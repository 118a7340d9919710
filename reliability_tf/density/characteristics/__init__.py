"""Our own method: the initial density, carried along characteristics that a network has learned."""
