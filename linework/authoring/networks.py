"""What the search will leave out of pricing on one plan, found by building a few people's networks as it would."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from generator.graph.path_graph import Graph
from generator.network.build import CrewNetwork, build_network
from optimizer.colgen.network_cache import first_width
from rave.lower.ir.form import Form
from rave.machine import Machine

PEOPLE = 5
"""How many networks are built. Their people are spread evenly over the crew."""

_TOO_MANY_NODES = "would make the network too large for a plan of this size"
_TOO_LARGE = "has amounts or totals that are too large to tabulate"


def left_out(machine: Machine, names: Collection[str], seconds: float) -> str:
    """Say what a run of so many seconds leaves out, and why. With `names`, it speaks only of those rules and costs."""
    graph = Graph(machine)
    people = sorted({place * graph.crew_count // PEOPLE for place in range(PEOPLE)}) if graph.crew_count else []
    attempts = (build_network(graph, person, first_width(graph, person, seconds)) for person in people)
    networks = [built for built in attempts if built]
    if not networks:
        return "No networks to build: the plan has no crew."

    nodes = max(built.network.size for built in networks)
    resources = max(built.network.resource_count for built in networks)
    lines = [
        f"Pricing networks of {len(networks)} of {graph.crew_count:,} crew",
        f"Most nodes: {nodes:,}. Most resources: {resources}.",
    ]
    found = Counter(each for built in networks for each in dict.fromkeys(_omissions(machine.form, built)))
    for (name, extent, why), count in found.items():
        if not names or name in names:
            whose = f" for {count} of them" if count < len(networks) else ""
            lines.append(f"{name} is {extent}{whose}, because it {why}.")
    if not any(not names or name in names for name, _, _ in found):
        lines.append("Nothing that is named is left out." if names else "Nothing is left out.")
    if not all(built.bounded for built in networks):
        lines.append("A cost that is left out may be negative, so a bound will be slow to prove, if there is one.")
    return "\n  ".join(lines)


def _omissions(form: Form, built: CrewNetwork) -> Iterator[tuple[str, str, str]]:
    """Yield the name of each rule, cost or tally of which a network lacks something, how much it lacks, and why."""
    rcsp = form.rcsp
    for number in sorted(built.relaxed):
        own = {place for place, family in enumerate(rcsp.families) if number in family.numbers}
        reasons = [_TOO_LARGE if place in built.too_large else _TOO_MANY_NODES for place in sorted(own & built.dropped)]
        if number in rcsp.omitted:
            reasons.append(rcsp.omitted[number])
        extent = "left out in part" if reasons and own - built.dropped else "left out"
        for why in reasons or [_TOO_LARGE]:  # a tally can be too large as a whole, though none of its parts is
            yield form.names[number], extent, why
