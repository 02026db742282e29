"""Airline crew rostering from rules that a planner can read.

The names in `__all__` are the Python API. Everything else, here and in the other packages, is internal.
"""

from linework.api import check, check_rules, init, solve
from linework.errors import Fault, InputError, LineworkError
from linework.outcomes import (
    Assessment,
    Assignment,
    OpenActivity,
    Progress,
    Result,
    RuleSummary,
    SurplusActivity,
    Violation,
)

__all__ = [
    "Assessment",
    "Assignment",
    "Fault",
    "InputError",
    "LineworkError",
    "OpenActivity",
    "Progress",
    "Result",
    "RuleSummary",
    "SurplusActivity",
    "Violation",
    "check",
    "check_rules",
    "init",
    "solve",
]
