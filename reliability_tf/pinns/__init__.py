"""Physics-informed methods: the papers' two, and `rt.pinn`."""
