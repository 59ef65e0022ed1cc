"""The reporting triangle, the one type that every method takes."""

from analysis.triangle.core import Triangle, require_triangle
from analysis.triangle.periods import DateLike

__all__ = ["DateLike", "Triangle", "require_triangle"]
