"""`leap` at size 10^9, beside COPASI's tau-leap at the loosest setting that is accurate enough.

Accurate means that the mean at t = 4, in mid-transient, is within 0.1 standard deviations.
"""

from collections.abc import Iterator

import basico
import COPASI
import numpy as np
from harness import Row, in_fresh_process, print_table, require, timed
from scipy.integrate import solve_ivp

from abm.simulation import simulate
from sympatry import load_scenario
from sympatry.runner import Runner

SIZE, T_END, ALLOWED = 1e9, 4.0, 0.1
SCENARIO = load_scenario("coexistence", {"size": SIZE, "t_end": T_END, "samples": 2}, seed=1)


def copasi_task() -> "COPASI.CTrajectoryTask":
    model = basico.new_model(name="coexistence", quantity_unit="#")
    for name, density in zip("XY", SCENARIO.initial[:, 0], strict=True):
        basico.add_species(name, initial_concentration=density * SIZE)
    for scheme, rate in {
        "X -> 2 * X": 1.0,
        "2 * X -> X": 1.0 / SIZE,
        "X + Y -> Y": 0.6 / SIZE,
        "Y -> 2 * Y": 0.3,
        "2 * Y -> Y": 0.3 / SIZE,
        "X + Y -> X": 0.15 / SIZE,
    }.items():
        name = f"R{model.getModel().getNumReactions()}"
        basico.add_reaction(name, scheme, mapping={"k1": rate})
    basico.run_time_course(duration=T_END, intervals=1, method="tauleap", max_steps=10**9)
    return model.getTask("Time-Course")


def copasi_runs(task: "COPASI.CTrajectoryTask", epsilon: float, count: int) -> np.ndarray:
    """Through the task itself, which spares COPASI the making of a table for each run."""
    method, finals = task.getMethod(), []
    method.getParameter("Epsilon").setValue(epsilon)
    method.getParameter("Use Random Seed").setBoolValue(True)
    for seed in range(1, count + 1):
        method.getParameter("Random Seed").setValue(seed)
        require(task.process(True), "COPASI finishes")
        series = task.getTimeSeries()
        last = series.getRecordedSteps() - 1
        columns = {series.getTitle(n): n for n in range(series.getNumVariables())}
        finals.append([series.getData(last, columns[name]) for name in "XY"])
    return np.array(finals)


def beside_copasi() -> Row:
    def slope(_: float, u: np.ndarray) -> list[float]:
        return [u[0] * (1 - u[0] - 0.6 * u[1]), 0.3 * u[1] * (1 - u[1] - 0.5 * u[0])]

    path = solve_ivp(slope, (0, T_END), SCENARIO.initial[:, 0], "DOP853", rtol=1e-12, atol=1e-14)
    simulate(SCENARIO, engine="leap")
    seconds, runs = timed(lambda: simulate(SCENARIO, 3000, engine="leap", runner=Runner(1)), 2)
    ours, finals = seconds / len(runs), runs.amounts[:, -1, :, 0]

    def bias(counts: np.ndarray) -> float:
        return float(abs((counts.mean(axis=0) - SIZE * path.y[:, -1]) / finals.std(axis=0)).max())

    # A first-order leap's bias is in proportion to epsilon, and is cheap to measure where large.
    task = copasi_task()
    coarse, finer = (bias(copasi_runs(task, e, n)) for e, n in ((3e-3, 200), (3e-4, 100)))
    require(abs(finer - coarse / 10) < 0.35, "COPASI's bias is in proportion to epsilon")
    epsilon = 3e-3 * ALLOWED / coarse
    seconds, theirs = timed(lambda: copasi_runs(task, epsilon, 10), 2)
    require(bias(theirs) < ALLOWED + 3.5 / np.sqrt(10), "COPASI's mean is right")
    return Row(
        "`coexistence` at size 10⁹, to t = 4",
        f"{ours * 1e3:.2f} ms a run",
        f"COPASI {COPASI.__version__}, tau-leap, ε = {epsilon:.2g}",
        f"{seconds / 10 * 1e3:.0f} ms a run",
        seconds / 10 / ours,
        require(bias(finals) < ALLOWED, f"mean off by {bias(finals):.2f} s.d.; COPASI's by 0.1"),
    )


def cross_check(size: float) -> float:
    code = f"""import sympatry as sy, tempfile
with tempfile.TemporaryDirectory() as folder:
    scenario = sy.load_scenario("coexistence", {{"size": {size}}}, seed=1)
    sy.crosscheck(scenario).save(folder + "/check")"""
    return min(in_fresh_process(code)[0] for _ in range(2))


def rows() -> Iterator[Row]:
    yield beside_copasi()
    large, usual = cross_check(SIZE), cross_check(1000)
    work = "`crosscheck coexistence` at size 10⁹, with its report"
    yield Row(work, f"{large:.1f} s", "at size 1000", f"{usual:.1f} s", usual / large)


if __name__ == "__main__":
    print_table(rows())
