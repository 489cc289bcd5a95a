from typing import Any

from numpy.typing import NDArray

def format_rows(columns: list[NDArray[Any] | list[str]], /) -> str: ...
