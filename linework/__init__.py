"""Airline crew rostering from rules that a planner can read.

The names in `__all__` are the Python API. Everything else, here and in the other packages, is internal.
"""

from linework.api.judging import check, check_rules, compare, explain, export, export_model, report
from linework.api.planning import assign, import_gerad, import_nrp, import_ssim, init, next_plan, pair
from linework.api.rostering import award_lines, build_lines, repair, solve
from linework.errors import Fault, InputError, LineworkError
from linework.outcomes import (
    Assessment,
    Assignment,
    BaseSlack,
    Change,
    Comparison,
    Doubt,
    Explanation,
    Inspection,
    LineAward,
    NewPlan,
    OpenActivity,
    OpenFlight,
    Progress,
    Reason,
    Result,
    RuleSummary,
    Score,
    Shortage,
    SurplusActivity,
    TableRead,
    Violation,
    Wish,
)
from linework.plan import Plan
from linework.rule_text import Rules

__all__ = [
    "Assessment",
    "Assignment",
    "BaseSlack",
    "Change",
    "Comparison",
    "Doubt",
    "Explanation",
    "Fault",
    "InputError",
    "Inspection",
    "LineAward",
    "LineworkError",
    "NewPlan",
    "OpenActivity",
    "OpenFlight",
    "Plan",
    "Progress",
    "Reason",
    "Result",
    "RuleSummary",
    "Rules",
    "Score",
    "Shortage",
    "SurplusActivity",
    "TableRead",
    "Violation",
    "Wish",
    "assign",
    "award_lines",
    "build_lines",
    "check",
    "check_rules",
    "compare",
    "explain",
    "export",
    "export_model",
    "import_gerad",
    "import_nrp",
    "import_ssim",
    "init",
    "next_plan",
    "pair",
    "repair",
    "report",
    "solve",
]
