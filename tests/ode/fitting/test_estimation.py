"""The fit against regression's closed forms, SciPy, and the `ode` engine."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import sympatry as sy
from ode.fitting.estimation import fit_series
from ode.fitting.objective import Effort, Objective
from ode.fitting.plan import make_plan
from ode.fitting.sampling import draw_values, effective_count
from ode.noise.linear import linear_noise_variances
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import problem_of
from sympatry.series import Series

TIMES = np.array([3.0, 3.5, 5, 6, 8.25, 9, 11, 12, 12, 15])
WOBBLE = np.random.default_rng(1).standard_normal(len(TIMES))


def typed(text, initial, size=1, **parameters):
    model = {"events" if "->" in text else "equations": text}
    return sy.Scenario(
        model=model, size=size, t_end=10, initial=initial, parameters=parameters, seed=1
    )


def one(values, times=TIMES):
    return [Series("", times, np.reshape(values, (len(times), -1)))]


def objective_of(scenario, series, free, loss="squares"):
    return Objective(make_plan(scenario, series, free, loss, {}, True, 0.0))


@pytest.mark.parametrize("name", examples())
def test_every_well_mixed_example_has_the_solution_of_the_ode_engine(name):
    scenario = sy.load_scenario(name, seed=1)
    schedule = problem_of(scenario).schedule
    if scenario.habitat.spatial or (schedule and schedule.random):
        with pytest.raises(sy.InputError, match=r"well-mixed|cannot know those draws"):
            make_plan(scenario, one(TIMES, TIMES // 1), [], "squares", {}, True, None)
        return
    scenario = scenario.replace(t_end=8, samples=9)
    exact = sy.solve(scenario).densities[0]
    free = [name for name, array in scenario.parameters.items() if array.any()][:1]
    series = [Series("", np.repeat(scenario.times, 8), np.repeat(exact, 8, axis=0))]
    objective = objective_of(scenario, series, free)
    values = objective.coordinates.values(objective.coordinates.guess)
    ours = objective.solution(0, scenario.times, values, Effort(1e-10, 100_000))
    assert ours == pytest.approx(exact, rel=1e-6, abs=1e-9 * exact.max())


@pytest.mark.parametrize(
    ("text", "loss", "scale"), [("dN/dt = r", "squares", 1), ("dN/dt = r*N", "log", np.exp)]
)
def test_intervals_are_those_of_regression_where_the_model_is_a_line(text, loss, scale):
    heights = 9 - 0.3 * TIMES + 0.4 * WOBBLE
    line = stats.linregress(TIMES, heights)
    margin = stats.t.ppf(0.975, len(TIMES) - 2) * line.stderr
    data = heights if loss == "squares" else scale(heights)
    fitted = fit_series(typed(text, 1, r=1), one(data), ["r"], loss=loss, starts=4)
    ((_, value, low, high),) = fitted.estimates
    assert value == pytest.approx(line.slope, rel=1e-5)
    assert (value - low, high - value) == pytest.approx((margin, margin), rel=2e-3)


def test_draws_follow_students_law_where_the_model_is_a_line():
    """A false alarm has a chance below 1 in 1,000. Draws that are 30% too narrow must be caught."""
    heights = 9 + 0.3 * TIMES + 0.4 * WOBBLE
    line = stats.linregress(TIMES, heights)
    fitted = fit_series(typed("dN/dt = r", 1, r=1), one(heights), ["r"], starts=2)
    scores = (draw_values(fitted, 300)[:, 0] - line.slope) / line.stderr
    assert effective_count(scores) > 150
    inside = stats.t.ppf(0.8, len(TIMES) - 2)
    assert stats.binomtest(int((abs(scores) < inside).sum()), 300, 0.6).pvalue > 1e-3
    assert stats.binomtest(int((abs(0.7 * scores) < inside).sum()), 300, 0.6).pvalue < 1e-3


def test_the_noise_likelihood_is_the_joint_normal_of_linear_noise():
    """Arrivals and deaths from equilibrium: the covariance of any two times is known."""
    scenario = typed("-> N : a\nN -> : d*N", 20, size=5, a=10, d=0.5)
    times = np.array([0.5, 2.0])
    objective = objective_of(scenario, one(np.full(10, 20.0), np.repeat(times, 5)), ["a"], "noise")
    values = np.array([[10.0], [0.0], [0.3]])
    forecasts = objective.forecasts(0, values, Effort(1e-9, 1000), filtered=True)
    variances = forecasts[1, 1:, 0, 0]
    every = np.repeat(times, 5)
    earlier, apart = np.minimum.outer(every, every), np.abs(np.subtract.outer(every, every))
    covariance = 20 / 5 * -np.expm1(-earlier) * np.exp(-0.5 * apart) + 0.34 * np.eye(10)
    assert variances == pytest.approx(np.linalg.cholesky(covariance).diagonal() ** 2, rel=1e-5)


def test_the_filter_spreads_as_linear_noise_does_until_the_first_observation():
    scenario = sy.load_scenario("rosenzweig-macarthur", {"t_end": 5, "samples": 2}, seed=1)
    data = np.tile(scenario.initial[:, 0], (8, 1))
    objective = objective_of(scenario, one(data, np.full(8, 5.0)), ["size"], "noise")
    values = np.array([[scenario.size], [0], [0], [0]], float)
    forecasts = objective.forecasts(0, values, Effort(1e-9, 10_000), filtered=True)
    variance = forecasts[1, 1, 0, 0] - objective.errors(values).constant[0, 0]
    assert variance == pytest.approx(linear_noise_variances(scenario)[1, 0], rel=1e-4)


def test_an_epidemic_seen_only_in_its_cases_is_fitted_as_scipy_fits_it():
    def cases(beta, gamma, first):
        def rates(_, y):
            return -beta * y[0] * y[1], beta * y[0] * y[1] - gamma * y[1]

        span = TIMES[0], TIMES[-1]
        path = solve_ivp(rates, span, [1e6, first], "DOP853", dense_output=True, rtol=1e-10)
        return path.sol(TIMES)[1]

    data = cases(2e-6, 0.5, 40) * np.exp(0.1 * WOBBLE)
    theirs = least_squares(lambda x: np.log(cases(*np.exp(x)) / data), np.log([2e-6, 0.5, 40]))
    text = "S + I -> 2 I : beta*S*I\nI -> : gamma*I"
    scenario = typed(text, {"S": 1e6, "I": 1}, beta=1, gamma=1)
    series = one(np.column_stack([np.full(len(data), np.nan), data]))
    fitted = fit_series(scenario, series, ["beta", "gamma"], loss="log", starts=8, intervals=False)
    assert fitted.values == pytest.approx(np.exp(theirs.x), rel=1e-4)


@pytest.mark.parametrize("model", ["typed", "ricker"])
def test_a_map_gives_back_the_parameters_that_made_it(model):
    path = [0.1]
    for _ in range(11):
        path.append(6 * path[-1] * np.exp(-0.7 * path[-1]))
    scenario = typed("N(t+1) = A*N*exp(-c*N)", 1, A=2, c=1)
    if model == "ricker":
        parameters = {"fecundity": 2, "sensitivity": 1}
        scenario = sy.Scenario(model=model, species=1, t_end=5, initial=1, parameters=parameters)
    free, kept = list(scenario.parameters)[:2], [0, 1, 2, 3, 5, 6, 9, 11]
    series = one(np.array(path)[kept], np.array(kept, float))
    fitted = fit_series(scenario.replace(seed=1), series, free, starts=4)
    assert [each.value for each in fitted.estimates] == pytest.approx([6, 0.7], rel=1e-5)


def test_a_product_of_parameters_cannot_be_separated_and_a_third_still_can():
    data = 100 / (1 + 30 * np.exp(-0.8 * (TIMES - 3))) + WOBBLE
    scenario = typed("dN/dt = a*b*N*(1 - N/K)", 1, a=1, b=1, K=50)
    fitted = fit_series(scenario, one(data), ["a", "b", "K"], starts=4)
    assert fitted.inseparable == [["a", "b"]]
    a, b, capacity = fitted.estimates
    assert np.isnan([a.high, b.high]).all()
    assert 95 < capacity.low < 100 < capacity.high < 105


def test_bounds_hold_and_end_an_interval():
    heights = 9 - 0.3 * TIMES + 0.4 * WOBBLE
    scenario = typed("dN/dt = r", 1, r=-1)
    fitted = fit_series(scenario, one(heights), ["r"], bounds={"r": (0, 5)}, starts=2)
    assert fitted.estimates[0][1:3] == (0, 0)
    assert fitted.rss == pytest.approx(len(heights) * heights.var())


def test_a_harvest_and_a_change_of_rate_are_followed_and_can_be_fitted():
    """The harvest lies past the scenario's own horizon, and on an observation."""
    interventions = [{"at": 4, "set": {"r": "r/2"}}, {"at": 11, "set": {"N": "kept*N"}}]
    scenario = typed("dN/dt = r*N", 1, r=1).replace(interventions=interventions, kept=0.9)
    logs = 0.2 * (TIMES + np.minimum(TIMES, 4)) + np.log(0.3) * (TIMES >= 11)
    fitted = fit_series(scenario, one(2 * np.exp(logs)), ["r", "kept"], t0=0, starts=2)
    assert fitted.values == pytest.approx([0.4, 0.3, 2], rel=1e-5)
    assert sy.solve(fitted.scenario()).densities[0, -1, 0] == pytest.approx(2 * np.exp(logs[-1]))


def test_a_population_that_arrives_later_has_no_start_and_its_zeros_are_no_data():
    scenario = typed("dN/dt = r*N", 0, r=1).replace(interventions=[{"at": 7, "add": {"N": 3}}])
    data = 3 * np.exp(0.25 * (TIMES - 7)) * (TIMES >= 7)
    fitted = fit_series(scenario, one(data), ["r"], t0=0, loss="log", starts=2)
    assert fitted.values == pytest.approx([0.25])


def test_an_intervention_scales_the_variance_with_the_population():
    halved = [{"at": 1, "set": {"N": "N/2"}}]
    scenario = typed("-> N : a", 0, a=8).replace(interventions=halved)
    objective = objective_of(scenario, one(np.full(5, 12.0), np.full(5, 2.0)), ["a"], "noise")
    values = np.array([[8.0], [0], [0]])
    mean, variance = objective.forecasts(0, values, Effort(1e-9, 100), filtered=True)[:, 1, 0, 0]
    assert (mean, variance - objective.errors(values).constant[0, 0]) == pytest.approx((12, 10))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e9])
def test_guesses_of_one_serve_whatever_the_unit_of_the_data(unit):
    years = np.arange(0, 160, 10.0)
    census = one(unit * 197 / (1 + np.exp(-0.0313 * (years - 123))), years)
    scenario = typed("dN/dt = r*N*(1 - N/K)", 1, r=1, K=1)
    fitted = fit_series(scenario, census, ["r", "K"], intervals=False)
    values = fitted.objective.coordinates.values(fitted.best.z)
    assert values[:2] == pytest.approx([0.0313, 197 * unit], rel=1e-4)
