"""Everyone's pricing network, built when it is first wanted.

The networks of a component's first few people are a sample. They show what has to be left out, and how much time and
memory the rest will take. If that is too much, the sample is built again narrower, until only the rules that need no
state are left.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from generator.graph.path_graph import Graph
from generator.master.roster_bundle import bytes_a_person
from generator.network.build import CrewNetwork, build_network
from generator.network.network import Network
from generator.network.score_floor import floored
from optimizer.core.run import Run
from optimizer.settings import DEFAULT_SECONDS

# The width of a network is the most nodes that it may have for each of the person's tasks. At first it is as large as
# keeps the plan's networks within so many nodes for each second of the run, but no narrower and no wider than these.
NODES_A_SECOND = 100_000
NARROWEST = 4
WIDEST = 256
# The first people of a component, who make up its sample. All but the last find for themselves what to leave out.
SAMPLE = 3


def first_width(graph: Graph, person: int, seconds: float) -> int:
    """The width at which a run of so many seconds first tries the networks of this person's component."""
    layers = graph.crew_count * int(graph.possible([person]).sum() + 1)
    counted_seconds = max(seconds, DEFAULT_SECONDS) if math.isfinite(seconds) else DEFAULT_SECONDS
    return min(max(int(NODES_A_SECOND * counted_seconds) // layers, NARROWEST), WIDEST)


class _Build(NamedTuple):
    built: CrewNetwork
    digest: bytes
    seconds: float


@dataclass(frozen=True)
class _Sample:
    width: int
    dropped: frozenset[int]
    """What the others do not try."""
    builds: dict[int, _Build]

    @property
    def dropped_by_any(self) -> frozenset[int]:
        return frozenset.union(*(build.built.dropped for build in self.builds.values()))

    @property
    def typical(self) -> _Build:
        """The last. Those before it take longer, since they try what is then left out."""
        return list(self.builds.values())[-1]


class NetworkCache:
    """People whose networks turn out the same share one. They are narrowed to be built within `most_seconds`."""

    def __init__(self, run: Run) -> None:
        self.most_seconds = math.inf
        self._run = run
        self._built: dict[int, CrewNetwork] = {}
        self._without_floors: dict[int, CrewNetwork] = {}
        self._samples: dict[int, _Sample] = {}  # by the first person of the component
        self._by_digest: dict[bytes, Network] = {}

    def of(self, crew: Sequence[int]) -> list[CrewNetwork] | None:
        """The networks of one component's people, or None if there is no time or no room even for the narrowest."""
        if self._missing(crew) and (sample := self._sample_that_fits(crew)):
            self._keep(sample.builds)
            self._keep(self._build(self._missing(crew), sample.width, sample.dropped))
        return None if self._missing(crew) else [self._built[person] for person in crew]

    def at_hand(self, crew: Sequence[int]) -> list[CrewNetwork] | None:
        """These people's networks without any floors, if all have been built."""
        return None if self._missing(crew) else [self._without_floors.get(each, self._built[each]) for each in crew]

    def seconds(self, crew: Sequence[int]) -> float:
        """About how long the missing networks will take. It builds a sample in order to tell."""
        if not self._missing(crew):
            return 0
        sample = self._sample(crew)
        return self._seconds_for_the_rest(crew, sample) if sample else math.inf

    def raise_floor(self, crew: int, tally: int, floor: int) -> None:
        """From now on, this person's rosters must have so much of a tally."""
        if built := self._built.get(crew):
            self._without_floors.setdefault(crew, built)
            key = built.key._replace(floors=(*built.key.floors, (tally, floor)))
            self._built[crew] = replace(built, network=floored(built.network, tally, floor), key=key)

    def drop_floors(self, crew: int) -> None:
        if crew in self._without_floors:
            self._built[crew] = self._without_floors.pop(crew)

    def _missing(self, crew: Sequence[int]) -> list[int]:
        return [person for person in crew if person not in self._built]

    def _sample_that_fits(self, crew: Sequence[int]) -> _Sample | None:
        """Narrow the sample until the component needs only its share of what is left, or can be narrowed no further."""
        run = self._run
        missing = len(self._missing(crew))
        if (len(self._built) + missing) * bytes_a_person(run.graph) > run.allowance.columns and len(crew) > SAMPLE:
            return None  # there is no room for the bundles of columns that would be priced on them
        share = missing / max(sum(len(self._missing(component.crew)) for component in run.components), missing)
        sample = self._sample(crew)
        if sample and not self._fits(crew, sample, share):
            # The first builds of a plan do work that the others share, so a second sample may be quick enough.
            sample = self._draw_sample(crew, sample.width, sample.dropped_by_any)
        while sample and not self._fits(crew, sample, share):
            if sample.width == 0:
                return sample if self._fits(crew, sample, 1) else None
            layers = int(run.graph.possible([list(sample.builds)[-1]]).sum() + 1)
            width = min(sample.width, math.ceil(sample.typical.built.network.size / layers))
            sample = self._draw_sample(crew, width // 2, sample.dropped_by_any)
        return sample

    def _fits(self, crew: Sequence[int], sample: _Sample, share: float) -> bool:
        bytes_left = self._run.allowance.networks - sum(each.nbytes for each in self._by_digest.values())
        needed = len(self._missing(crew)) * sample.typical.built.network.nbytes
        is_all_built = len(crew) <= SAMPLE
        is_time = self._seconds_for_the_rest(crew, sample) <= share * self.most_seconds
        return is_all_built or (is_time and needed <= share * bytes_left)

    def _seconds_for_the_rest(self, crew: Sequence[int], sample: _Sample) -> float:
        rest = [person for person in self._missing(crew) if person not in sample.builds]
        return len(rest) * sample.typical.seconds / self._run.workers.local

    def _sample(self, crew: Sequence[int]) -> _Sample | None:
        if crew[0] in self._samples:
            return self._samples[crew[0]]
        width = first_width(self._run.graph, crew[0], self._run.settings.seconds)
        return self._draw_sample(crew, width, frozenset())

    def _draw_sample(self, crew: Sequence[int], width: int, dropped: frozenset[int]) -> _Sample | None:
        """Build the first people's networks. None if the run is halted."""
        builds = self._build(crew[: SAMPLE - 1], width, dropped)
        if builds:
            # One person may be unusual, so only what all of these leave out is left out for everyone.
            dropped = frozenset.intersection(*(build.built.dropped for build in builds.values()))
        builds |= self._build(crew[SAMPLE - 1 : SAMPLE], width, dropped)
        if len(builds) < min(len(crew), SAMPLE):
            return None
        self._samples[crew[0]] = _Sample(width, dropped, builds)
        return self._samples[crew[0]]

    def _keep(self, builds: dict[int, _Build]) -> None:
        for person, build in builds.items():
            shared = self._by_digest.setdefault(build.digest, build.built.network)
            self._built.setdefault(person, replace(build.built, network=shared))

    def _build(self, crew: Sequence[int], width: int, dropped: frozenset[int]) -> dict[int, _Build]:
        if not crew:
            return {}
        self._run.phase = "networks"
        builds = self._run.workers.map(partial(self._build_one, width, dropped), crew)
        return {person: build for person, build in zip(crew, builds, strict=True) if build}

    def _build_one(self, width: int, dropped: frozenset[int], person: int) -> _Build | None:
        began = time.thread_time()
        built = build_network(self._run.graph, person, width, dropped, self._run.halt)
        return _Build(built, built.network.digest(), time.thread_time() - began) if built else None
