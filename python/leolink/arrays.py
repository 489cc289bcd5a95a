"""Names for the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Bits = NDArray[np.uint8]
Samples = NDArray[np.complexfloating[Any, Any]]
Records = NDArray[np.void]  # with named fields
