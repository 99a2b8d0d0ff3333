"""From text to expressions, and from expressions to values at nodes."""

from typing import Any

#: A number, a formula as text, or a SymPy expression.
Formula = Any
