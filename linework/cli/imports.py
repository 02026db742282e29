"""The commands under `linework import`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

import_app = typer.Typer(help="Make a plan from another system's files.", no_args_is_help=True, rich_markup_mode=None)


@import_app.command()
def nrp(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The instance, as a text file.")],
    out: Annotated[Path, typer.Option(metavar="PLAN", help="A new or empty folder.")],
) -> None:
    """Import a shift-scheduling instance in the format of Curtois and Qu."""
    from linework.importing.nrp import import_nrp

    made = import_nrp(file, out)
    plan, result = shlex.quote(str(out)), shlex.quote(str(out / "result"))
    print(f"Wrote a plan to {out} (staff {made.crew:,}, shifts {made.activities:,}, days {made.days:,}). To roster it:")
    print(f"\n    linework solve {plan} --out {result}")
