"""Recovers patience and the disutility of work from simulated moments. The model is compiled only once."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

import ddsl

TRUTH = {"beta": 0.95, "chi": 1.0}
START = {"beta": 0.92, "chi": 2.0}

model = ddsl.load(Path(__file__).parent)


def targets(moments: pd.DataFrame) -> NDArray[np.float64]:
    """The mean and the spread of assets, consumption and hours."""
    return np.asarray(moments.set_index("variable").loc[["a", "c", "n"], ["mean", "sd"]]).ravel()


# These households stand for a survey, so the estimates have a sampling error.
model.set(TRUTH)
data = targets(model.simulate(agents=100_000, seed=1, periods=1))


def misfit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    model.set(dict(zip(START, values, strict=True)))
    model.solve(warm_start=True)
    # The distribution has no sampling noise, so the misfit is smooth enough for slopes.
    return targets(model.distribution()) / data - 1


fit = least_squares(misfit, list(START.values()), bounds=([0.9, 0.2], [0.965, 5]), diff_step=1e-4, xtol=1e-5)

print("parameter,truth,start,estimate")
for name, estimate in zip(START, fit.x, strict=True):
    print(f"{name},{TRUTH[name]},{START[name]},{estimate:.4f}")
