"""The NumPy array types of the package, and its convention for points in the plane.

A 2-D point or vector (x, y) is one complex number, x + iy. An array of n points therefore has the
shape (n,), and plane geometry is ordinary arithmetic:

    p.real, p.imag              the coordinates x and y
    abs(p - q)                  the distance between two points
    np.angle(v)                 the direction of a vector, in rad anticlockwise from the x axis
    v / abs(v)                  the unit vector along v
    v * np.exp(1j * angle)      v rotated anticlockwise by `angle`; 1j * v is a quarter turn
    (u.conjugate() * v).real    the dot product
    (u.conjugate() * v).imag    the cross product, which is positive if v points to the left of u

A single point is a Python `complex`. Shapely, matplotlib and ROS messages need separate
coordinates, so `as_points` and `as_xy` convert between the two forms.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
#: An array of 2-D points or vectors, each as the complex number x + iy.
Points = NDArray[np.complex128]


def as_points(xy: ArrayLike) -> Points:
    """Returns rows of (x, y) as a flat array of complex numbers. It may share memory with `xy`."""
    return np.ascontiguousarray(xy, dtype=float).reshape(-1).view(complex)


def as_xy(points: ArrayLike) -> Array:
    """Returns complex points of shape (...) as a new array of (x, y), of shape (..., 2)."""
    return np.array(points, dtype=complex)[..., None].view(float)
