"""Argument checks whose errors name the argument and its range."""

import math
from collections.abc import Collection

LARGEST_SEED = 2**63


def check_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """Require a finite value from `low` to `high`."""
    if not (low <= value <= high and math.isfinite(value)):
        if math.isfinite(high):
            wanted = f"from {low:g} to {high:g}"
        else:
            wanted = f"{low:g} or more" if math.isfinite(low) else "finite"
        raise ValueError(f"{name} must be {wanted}, not {value:g}")


def check_count(name: str, value: int, low: int, high: int) -> None:
    check_range(name, value, low, high)
    if value != int(value):
        raise ValueError(f"{name} must be a whole number, not {value:g}")


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be above 0, not {value:g}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def check_seed(seed: int) -> None:
    check_range("seed", seed, 0, LARGEST_SEED)
