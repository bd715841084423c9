"""Binary-lens microlensing: magnifications, whole fits, and the workbench's own scripts."""

from ._fit import fit
from ._native import Error, Session, __version__, magnification
from ._result import Result, Samples, Solution

__all__ = ["Error", "Result", "Samples", "Session", "Solution", "__version__", "fit", "magnification"]
