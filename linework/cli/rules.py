"""The commands under `linework rules`: a rule author's tools."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linework.cli import show
from linework.cli.options import parameters
from linework.engine import engine_errors
from linework.errors import Fault, InputError

if TYPE_CHECKING:
    from linework.files.plan.loaded import LoadedPlan

rules_app = typer.Typer(help="Work on rule files.", no_args_is_help=True, rich_markup_mode=None)

Rules = Annotated[list[str], typer.Argument(metavar="RULES...", help="Rule files, library names or a plan's folder.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter of a plan's rules. May be repeated."),
]


@rules_app.command("check")
def check_rules(
    rules: Rules,
    ir: Annotated[bool, typer.Option("--ir", help="Print the intermediate form instead.")] = False,
) -> None:
    """Find the errors in a rule set, or list what it declares."""
    from linework.files.plan.rule_sets import read_rule_set
    from rave.lower import lower
    from rave.lower.ir import printer

    with engine_errors():
        program = read_rule_set(rules)
        lowered = lower(program)
    print(printer.show(lowered) if ir else show.rule_set(program, lowered.prunes))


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
    passed = not run.failed and not (strict and run.unbroken)
    raise typer.Exit(0 if passed else 1)


@rules_app.command("eval")
def evaluate_rules(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's folder, or a case file.")],
    expression: Annotated[str, typer.Argument(metavar="EXPRESSION", help="Or the name of a rule or a cost.")],
    crew: Annotated[str | None, typer.Option(metavar="ID", help="Whose roster it is.")] = None,
    rosters: Annotated[
        Path | None, typer.Option(metavar="ROSTERS_CSV", help="Without it, only the fixed activities.")
    ] = None,
    case: Annotated[str, typer.Option(metavar="TEXT", help="In a case file: a part of the case's title.")] = "",
    depth: Annotated[int, typer.Option(metavar="N", min=0, max=50, help="How many levels of values to show.")] = 2,
    overrides: Overrides = None,
) -> None:
    """Work out an expression on one person's roster, and show the values behind it."""
    from linework.authoring.evaluating import evaluate, in_case, in_plan

    of_case = plan.suffix.lower() == ".test"
    if of_case and (crew or rosters or overrides):
        raise InputError([Fault("--crew, --rosters and --set are for a plan; a case has its own")])
    if case and not of_case:
        raise InputError([Fault("--case is for a .test file; in a plan, pick the roster with --crew")])
    with engine_errors():
        find = in_case(plan, case) if of_case else in_plan(plan, crew, rosters, parameters(overrides))
        answer = evaluate(find, expression, depth)
    print("\n".join(answer.lines))
    raise typer.Exit(0 if answer.has_value else 1)


@rules_app.command("explain")
def explain_rules(
    rules: Rules,
    names: Annotated[
        list[str] | None, typer.Option("--rule", metavar="NAME", help="Only this rule or cost. May be repeated.")
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", min=0, max=1_000_000, help="With a plan: how many rosters to measure on.")
    ] = 5000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed that draws those rosters.")] = 0,
    overrides: Overrides = None,
) -> None:
    """Say whether each rule prunes and what state it keeps; with a plan, what it rejects and what pricing omits."""
    from linework.authoring import explaining
    from linework.files.plan.rule_sets import read_rule_set
    from linework.loading.plan import read_plan
    from rave.compiler import libraries
    from rave.lower import lower

    plans = [entry for entry in rules if entry not in libraries() and _is_plan(Path(entry))]
    if plans and len(rules) > 1:
        raise InputError([Fault("a plan is measured under its own rules; name it alone")])
    if overrides and not plans:
        raise InputError([Fault("--set needs a plan; what prunes does not depend on parameters")])
    with engine_errors():
        plan = read_plan(Path(plans[0]), parameters(overrides)) if plans else None
        program = plan.program if plan else read_rule_set(rules)
        parts = explaining.chosen(program, names or ())
        print(explaining.analysis(program, lower(program), parts), flush=True)
        if plan:
            _explain_networks(plan, names or ())
        if plan and samples:
            from linework.authoring.measuring import measure

            logging.getLogger("linework").info("Building each rule alone, to measure it. --samples 0 skips this.")
            found = measure(program, plan.data, explaining.running(parts), samples, seed)
            print(f"\n{explaining.measured(found) if found else 'Nothing to measure: nobody can take any activity.'}")


def _explain_networks(plan: LoadedPlan, names: Sequence[str]) -> None:
    """Print what the plan's pricing networks leave out. The rest of `rules explain` can do without a C compiler."""
    from linework.authoring.networks import left_out
    from linework.jobs.running import settings_of
    from rave.errors import BuildError
    from rave.machine import Machine

    settings = settings_of(plan.header.search, {})
    try:
        machine = Machine(plan.program, plan.data)
    except BuildError as error:
        logging.getLogger("linework").warning("what pricing leaves out on this plan is not shown: %s", error)
    else:
        print(f"\n{left_out(machine, names, settings.seconds)}", flush=True)


def _is_plan(path: Path) -> bool:
    return path.name == "plan.toml" or os.path.isdir(path)  # noqa: PTH112 - unlike Path.is_dir, this never raises
