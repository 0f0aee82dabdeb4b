"""Names for the array types in signatures."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: Start and stop in seconds.
Span: TypeAlias = tuple[float, float]
