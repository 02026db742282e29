"""How column generation stands in one connected component."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from generator.network.build import CrewNetwork
from optimizer.colgen.adaptive import OperatorChooser
from optimizer.colgen.column_pool import ColumnPool
from optimizer.colgen.lagrangian import RelaxedMaster
from optimizer.colgen.open_work import OpenWork
from optimizer.colgen.pooled_start import PooledStart
from optimizer.core.components import Component
from optimizer.core.solution import Standing


@dataclass
class BoundProgress:
    """The work on a component's duals and bound."""

    pooled: PooledStart | None = None
    master: RelaxedMaster | None = None
    """The one that the dives start from."""
    root: RelaxedMaster | None = None
    """The latest that was not told to leave anything open."""
    is_running: bool = False
    oracle_tried: bool = False
    """The rules that the networks leave out have been brought in, once."""
    attempts: int = 0
    """How many have run to their end. Each later one prices with more effort."""
    extra_work: float = 0
    """What all but the first have taken."""
    trial_work: float = 0
    """What trials of other open work have taken."""


@dataclass
class DiveProgress:
    """The work on a component's rosters. Times are in the component's own work."""

    begun: int = 0
    one_has_ended: bool = False
    restarts: int = 0
    restarted_at: float = 0
    improved_at: float = 0
    whole_dive_work: float = math.inf
    """What the last dive on the whole component took."""
    chooser: OperatorChooser | None = None


@dataclass
class SweepProgress:
    """The work on a component by `sweeps.py`."""

    begun: int = 0
    running: int = 0
    failures: int = 0
    """Since the last that improved the solution."""
    due_at: float = 0
    """The component's work at which the next is due."""


@dataclass(eq=False)
class ComponentProgress:
    component: Component
    crew: list[int]
    """Those of its people who may have a legal roster: their networks are not empty."""
    networks: list[CrewNetwork]
    best_seen: Standing
    """The run's best when column generation last looked. If that has improved since, another method did it."""
    pool: ColumnPool
    open_work: OpenWork
    work: float = 0
    """The deterministic time that all its jobs have taken."""
    bound: BoundProgress = field(default_factory=BoundProgress)
    dives: DiveProgress = field(default_factory=DiveProgress)
    sweeps: SweepProgress = field(default_factory=SweepProgress)

    @property
    def master(self) -> RelaxedMaster:
        """The duals, once there are any."""
        assert self.bound.master
        return self.bound.master
