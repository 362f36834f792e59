"""examples/buffer_stock in HARK. With --numba, by its compiled solver."""

import sys
from typing import Any

from bench.peer.protocol import Problem, Row, Task, serve

COMPILED = "--numba" in sys.argv
if COMPILED:
    from HARK.ConsumptionSaving.ConsIndShockModelFast import IndShockConsumerTypeFast as Consumer
else:
    from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType as Consumer

R, GROWTH = 1.03, 1.01


def set_up(task: Task) -> Problem:
    agent = Consumer(
        cycles=0,
        CRRA=task.exponent,
        DiscFac=0.96,
        Rfree=[R],
        PermGroFac=[GROWTH],
        LivPrb=[0.98],
        PermShkStd=[0.1],
        PermShkCount=7,
        TranShkStd=[0.1],
        TranShkCount=7,
        UnempPrb=0.05,
        IncUnemp=0.3,
        BoroCnstArt=0.0,
        aXtraCount=1000,
        aXtraMax=100,
        vFuncBool=task.goal == "everything",
        verbose=0,
    )
    agent.tolerance = 1e-8

    def solve() -> Any:
        agent.solve()
        return agent.solution[0]

    def answer(solution: Any, row: Row) -> Any:
        if row["stage"] == "consume":
            return (solution.cFunc if row["quantity"] == "c" else solution.vFunc)(float(row["m"]))
        shocks = agent.IncShkDstn[0]
        growth, pay = GROWTH * shocks.atoms[0], shocks.atoms[1]
        cash = R * float(row["k"]) / growth + pay
        return shocks.pmv @ (growth ** (1 - task.exponent) * solution.vFunc(cash))

    return Problem(solve, answer, lambda _: agent.completed_cycles + 1, compiles=COMPILED)


if __name__ == "__main__":
    serve(set_up)
