"""How long work tells of its progress without knowing who shows it."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int | None], object]  # how much was just done, and of how much in all
