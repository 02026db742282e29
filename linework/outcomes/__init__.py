"""What the jobs hand back. Times are in the plan's zone.

- `results` has the outcome of each job, such as `Result`.
- `records` has what those list, such as `Assignment`.
- `converting` turns them into tables and into JSON.
"""

from linework.outcomes.records import (
    Assignment,
    BaseSlack,
    Change,
    Doubt,
    LineAward,
    OpenActivity,
    OpenFlight,
    Reason,
    Score,
    Shortage,
    SurplusActivity,
    TableRead,
    Violation,
    Wish,
)
from linework.outcomes.results import (
    Assessment,
    Comparison,
    Explanation,
    Inspection,
    NewPlan,
    Progress,
    Provenance,
    Result,
    RuleSummary,
)

__all__ = [
    "Assessment",
    "Assignment",
    "BaseSlack",
    "Change",
    "Comparison",
    "Doubt",
    "Explanation",
    "Inspection",
    "LineAward",
    "NewPlan",
    "OpenActivity",
    "OpenFlight",
    "Progress",
    "Provenance",
    "Reason",
    "Result",
    "RuleSummary",
    "Score",
    "Shortage",
    "SurplusActivity",
    "TableRead",
    "Violation",
    "Wish",
]
