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


@rules_app.command("test")
def test_rules(
    cases: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CASES]...", help="Case files, rule files, library names or folders. Default: here."),
    ] = None,
    only: Annotated[str, typer.Option(metavar="TEXT", help="Only the cases with this in their title.")] = "",
    verbose: Annotated[bool, typer.Option("--verbose", help="Show each roster and all that was found.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail if there is a rule that no case breaks.")] = False,
) -> None:
    """Run the cases written beside the rules, and list the rules that no case breaks."""
    from linework.authoring.cases import find_case_files
    from linework.authoring.testing import report, run_cases

    with engine_errors():
        run = run_cases(find_case_files(cases or ()), only)
    print(report(run, verbose))
    raise typer.Exit(int(bool(run.failed or (strict and run.unbroken))))
