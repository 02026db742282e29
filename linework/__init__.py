"""Airline crew rostering from rules that a planner can read.

The names in `__all__` are the Python API. Everything else, here and in the other packages, is internal.
"""

from linework.api import (
    award_lines,
    build_lines,
    check,
    check_rules,
    compare,
    explain,
    export,
    init,
    repair,
    report,
    solve,
)
from linework.errors import Fault, InputError, LineworkError
from linework.outcomes import (
    Assessment,
    Assignment,
    Change,
    Comparison,
    Explanation,
    LineAward,
    OpenActivity,
    Progress,
    Reason,
    Result,
    RuleSummary,
    Score,
    SurplusActivity,
    Violation,
    Wish,
)

__all__ = [
    "Assessment",
    "Assignment",
    "Change",
    "Comparison",
    "Explanation",
    "Fault",
    "InputError",
    "LineAward",
    "LineworkError",
    "OpenActivity",
    "Progress",
    "Reason",
    "Result",
    "RuleSummary",
    "Score",
    "SurplusActivity",
    "Violation",
    "Wish",
    "award_lines",
    "build_lines",
    "check",
    "check_rules",
    "compare",
    "explain",
    "export",
    "init",
    "repair",
    "report",
    "solve",
]
