import numpy as np
import pytest

from reliability_tf.geometry.boundaries import Circle
from reliability_tf.geometry.chords import Chords


def test_the_area_of_a_disk_converges_at_order_three_halves():
    """That of the midpoint rule on a square root, which a chord's length is at either side."""
    shares = np.linspace(0.1, 0.9, 81)

    def error(cells):
        x, _ = Chords([Circle((0, 0), 1)], 1, cells).spread(shares, shares)
        return np.abs(0.5 + (np.arcsin(x) + x * np.sqrt(1 - x * x)) / np.pi - shares).max()

    assert np.log2(error(1024) / error(2048)) == pytest.approx(1.5, abs=0.05)  # the next term is smaller by √cell
