"""What the plots share."""

from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct with colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only now, so that a user with their own figure never starts a backend

    return pyplot.subplots(layout="constrained")[1]


def as_text(name: str) -> str:
    """A user's name, never read as a formula."""
    return name.replace("$", r"\$")
