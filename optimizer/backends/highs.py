"""The HiGHS back end."""

from __future__ import annotations

import highspy
import numpy as np
from highspy.highs import HighsCallbackEvent

from optimizer.backends.base import Answer, Limits, Model

OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # The master's models are small and come with a solution, so these take longer than they save.
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    # These solve integer programs of their own, for seconds on end, without looking for an interrupt.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Highs:
    name = "highs"

    def solve(self, model: Model, limits: Limits) -> Answer:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("mip_max_nodes", limits.nodes)
        highs.setOptionValue("time_limit", max(limits.seconds, 0.0))
        count = len(model.cost)
        highs.passModel(
            count,
            len(model.row_lower),
            len(model.rows),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            model.cost,
            np.zeros(count),
            model.upper,
            model.row_lower,
            model.row_upper,
            model.starts,
            model.rows,
            model.values,
            np.full(count, int(highspy.HighsVarType.kInteger), dtype=np.int32),
        )
        highs.setSolution(count, np.arange(count, dtype=np.int32), model.incumbent)

        def poll(event: HighsCallbackEvent) -> None:
            if limits.interrupted():
                event.interrupt()

        highs.cbMipInterrupt.subscribe(poll)
        highs.run()
        highs.cbMipInterrupt.unsubscribe(poll)
        if highs.getInfo().primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return Answer(model.incumbent, optimal=False)
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Answer(np.rint(highs.getSolution().col_value), optimal)

    def close(self) -> None:
        """Nothing outlives a solve."""
