"""The evolving probability density of a response, from the generalised density evolution equation."""
