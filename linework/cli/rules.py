"""The commands under `linework rules`: a rule author's tools."""

from __future__ import annotations

from typing import Annotated

import typer

from linework.api import engine_errors
from linework.cli import show

rules_app = typer.Typer(help="Work on rule files.", no_args_is_help=True, rich_markup_mode=None)


@rules_app.command("check")
def check_rules(
    rules: Annotated[
        list[str], typer.Argument(metavar="RULES...", help="Rule files, library names or a plan's folder.")
    ],
    ir: Annotated[bool, typer.Option("--ir", help="Print the intermediate form instead.")] = False,
) -> None:
    """Find the errors in a rule set, or list what it declares."""
    from linework.files.rule_sets import read_rule_set
    from rave.lower import lower

    with engine_errors():
        program = read_rule_set(rules)
        lowered = lower(program)
    print(lowered if ir else show.rule_set(program, lowered.prunes))
