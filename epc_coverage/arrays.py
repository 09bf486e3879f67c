"""Names for the kinds of numpy array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
# Shape (n, 2): x and y in metres, in the map's frame.
Points = Floats
# Row and column slices of a map-sized array.
Window = tuple[slice, slice]

EIGHT_NEIGHBOURS = np.ones((3, 3), bool)
