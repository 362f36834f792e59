"""Each example that is solved by EGM, at its usual size and at ten times its points or its periods."""

from dataclasses import dataclass, field

from bench.trial import settings

FACTOR = 10


@dataclass(frozen=True)
class Sizes:
    points: dict[str, int]
    periods: int | None = None  # T, where the horizon is finite
    held: dict[str, float] = field(default_factory=dict)

    def arguments(self) -> dict[str, list[str]]:
        """For the base size, and for each way to grow."""
        base = {**self.held, **self.points, **({"T": self.periods} if self.periods else {})}
        changes = {"base": {}, "points": {name: FACTOR * count for name, count in self.points.items()}}
        if self.periods:
            changes["periods"] = {"T": FACTOR * self.periods}
        return {name: settings({**base, **change}) for name, change in changes.items()}


SIZES = {
    "aiyagari": Sizes({"n_a": 2000}),
    "buffer_stock": Sizes({"n_a": 1000}),
    # Its last period is nearly free, so from 5 to 50 periods would be over twelve times the work.
    "durables": Sizes({"n_a": 200}, 15, {"n_p": 6, "n_d": 12}),
    "housing": Sizes({"n_b": 1500}, 12),
    "job_search": Sizes({"n_a": 1000}),
    "labour": Sizes({"n_a": 1000}),
    "mortality": Sizes({"n_a": 500}, 30, {"surv_prob": 0.98}),
    "portfolio_logit": Sizes({"n_a": 1000}, 15),
    "retirement": Sizes({"n_b": 3000, "n_b_ret": 3000}, 20),
    "retirement_shocks": Sizes({"n_b": 1000, "n_b_ret": 1000}, 25, {"wage": 2.5}),
}
