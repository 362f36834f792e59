"""Our times on the grids of two published codes. Those are not on PyPI, so their times are only quoted."""

from bench.markdown import MODEL, Table, figure
from bench.trial import ONE_THREAD, Trial, settings

# The code, its grids, and its milliseconds on one Zen 4 core.
PUBLISHED: dict[str, tuple[str, dict[str, float], float]] = {
    "retirement": ("FUES", {}, 10),
    "durables": ("Druedahl's C++", {"n_p": 50, "n_d": 50, "n_a": 100}, 2700),
}
NOTES = "\n- Their times are from one Zen 4 core, and not from this run, so the ratios are only a guide."


def report(trial: Trial) -> list[str]:
    names = [name for name in PUBLISHED if name in trial.models]
    if not names:
        return []
    table = Table("Against published codes", ["code          ", MODEL, "theirs ms", "ours ms", "ratio "])
    for name in names:
        code, grids, theirs = PUBLISHED[name]
        [ours] = trial.time_in_turns((trial.solver(name), [*settings(grids), "--json", *ONE_THREAD]))
        table.row(code, name, *map(figure, (theirs, 1e3 * ours.seconds, theirs / (1e3 * ours.seconds))))
    print(NOTES)
    return []
