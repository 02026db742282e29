from generator.master.roster_bundle import RosterBundle
from generator.pricing.pricer import Pricer

def improve(
    bundle: RosterBundle,
    pricer: Pricer,
    rounds: int,
    *,
    method: str,
    effort: int,
    enough: float = 0,
    cutoff: float = ...,
    tolerance: float = 0,
) -> None: ...
def share_round(bundle: RosterBundle, pricer: Pricer, *, method: str, effort: int, tolerance: float = 0) -> None: ...
def perturb(bundle: RosterBundle, rounds: int, perturbation: float) -> None: ...
