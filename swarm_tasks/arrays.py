"""The array types that the signatures use."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
#: Places as complex numbers x + iy.
Places = NDArray[np.complex128]


def as_places(xy: ArrayLike) -> Places:
    """Rows of (x, y) as complex numbers."""
    return np.ascontiguousarray(xy, dtype=float).reshape(-1).view(complex)


def as_xy(places: ArrayLike) -> Array:
    """Complex numbers as (x, y) along a new last axis."""
    return np.array(places, dtype=complex)[..., None].view(float)
