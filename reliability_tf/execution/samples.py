"""Named samples: an array for each input, with a row for each sample."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array

Samples = dict[str, Array]
Rows = NDArray[np.intp]
Sizes = Mapping[str, int | None]  # the length of each input that is a vector, and None for a number


def sample_count(samples: Mapping[str, Array]) -> int:
    return len(next(iter(samples.values())))


def take(samples: Samples, rows: Rows) -> Samples:
    return {name: values[rows] for name, values in samples.items()}


def describe_sample(samples: Mapping[str, Array], index: int) -> str:
    return ", ".join(
        f"{name}={np.array2string(values[index], precision=6, threshold=8)}" for name, values in samples.items()
    )


def pack(samples: Samples, sizes: Sizes) -> list[bytes]:
    """Each sample as little-endian doubles, in the order of `sizes`."""
    return [row.tobytes() for row in np.column_stack([samples[name] for name in sizes]).astype("<f8")]


def unpack(packed: list[bytes], sizes: Sizes) -> Samples:
    widths = [size or 1 for size in sizes.values()]
    matrix = np.frombuffer(b"".join(packed), "<f8").reshape(len(packed), sum(widths))
    blocks = np.split(matrix, np.cumsum(widths)[:-1], axis=1)
    return {
        name: np.array(block if size else block[:, 0], float)
        for (name, size), block in zip(sizes.items(), blocks, strict=True)
    }
