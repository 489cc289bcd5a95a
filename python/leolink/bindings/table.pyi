from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats

def format_rows(columns: list[NDArray[Any] | list[str]], /) -> str: ...
def parse_columns(
    lines: list[str], delimiter: str, width: int, wanted: list[int], /
) -> Floats | None: ...
