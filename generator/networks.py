"""Build a person's network from as much of the outline as fits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from generator.explore import KINDS, Explorer, never_negative, tabulate
from generator.graph import Graph
from generator.halt import Halt
from generator.network import Network
from generator.resources import Unusable, network_of
from rave.data import Column, column

MOST_LATCHES = 2
"""How many latches may be part of the state at one time. Each can double the network."""


@dataclass(frozen=True)
class Built:
    """Every legal roster is a path of `network`. If `bounded`, none costs less than its path.

    `dropped` are the accounts that it leaves out, and `relaxed` the numbers of the rules and costs of which it
    leaves out anything. If none is a cost it is `costed`: a legal roster then costs what its path does, which is a
    multiple of `unit`.
    """

    network: Network
    dropped: frozenset[int]
    relaxed: frozenset[int]
    costed: bool
    bounded: bool
    unit: int


def build_network(
    graph: Graph, crew: int, width: int, dropped: frozenset[int] = frozenset(), halt: Halt | None = None
) -> Built | None:
    """Accounts are dropped until no layer has more than `width` states. None only if it was halted."""
    halt, outline = halt or Halt(), graph.machine.form.outline
    chain = column(graph.machine.data.chain(crew, np.flatnonzero(graph.possible([crew])).tolist()))
    words, accounts = list(outline.starts), outline.accounts
    memory_of = {word: number for number, (group, _) in enumerate(outline.memories) for word in group}
    memories = column(memory_of.get(word, -1) for word in words)

    while not halt.is_set():
        kinds = column(0 if n in dropped else KINDS.index(each.kind) for n, each in enumerate(accounts))
        needed = {word for each, kind in zip(accounts, kinds, strict=True) if kind for word in each.words}
        live = column(word in needed or word.op == "register" for word in words)
        attempt = partial(Explorer, graph, crew, chain, kinds, live, memories)
        explorer = attempt([], max(width, 2))
        if explorer.run(halt):
            try:
                root, nodes, uses, resources = explorer.result()
                latches = _latches(graph, crew, [each for each in resources if accounts[each[0]].kind == "latch"])
                if latches and (explorer := attempt(latches, width * 2**MOST_LATCHES)).run(halt):
                    root, nodes, uses, resources = explorer.result()
                    uses, resources = uses[:, len(latches) :], resources[len(latches) :]
                names = [each[:2] for each in resources]
                network, unit = network_of(root, nodes, uses, names, partial(tabulate, graph, crew))
            except Unusable as failure:
                dropped |= {failure.account}
                continue
            bounded = all(never_negative(graph, crew, account) for account in (-1, *dropped))
            relaxed = frozenset(outline.omitted).union(*(accounts[account].numbers for account in dropped))
            costed = all(number < len(graph.machine.program.all_rules) for number in relaxed)
            return Built(network, dropped, relaxed, costed, bounded, unit if costed else 1)
        if explorer.unusable >= 0:
            dropped |= {explorer.unusable}
        elif explorer.crowded >= 0:
            worst = words[_most_varied(explorer.crowd(), column(word in needed for word in words))]
            readers = {n for n, each in enumerate(accounts) if worst in each.words} - dropped
            dropped, width = dropped | readers, width if readers else 2 * width
    return None


def _most_varied(states: Column, among: Column) -> int:
    return int(np.argmax([len(set(values)) for values in states.T.tolist()] * among))


def _latches(graph: Graph, crew: int, found: list[tuple[int, int, int, int]]) -> list[tuple[int, int, int]]:
    """Those to keep in the state, the briefest first. As resources they would give weak bounds."""
    chosen: list[tuple[int, int, int, int]] = []
    for account, key, first, last in sorted(found, key=lambda each: each[3] - each[2]):
        overlapping = sum(first <= other[3] and other[2] <= last for other in chosen)
        if first <= last and overlapping < MOST_LATCHES and tabulate(graph, crew, account, key, [0, 1]):
            chosen.append((account, key, first, last))
    return [(account, key, last) for account, key, _, last in chosen]
