"""The direct solver: time marching, discretisation in space, and error control."""
