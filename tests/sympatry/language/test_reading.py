"""How equations are read as events, and what people paste."""

import numpy as np
import pytest

from ode.solver.field import MeanField
from sympatry import Model, Scenario, load_scenario
from tests.expressions import typed

READINGS = {
    "N' = r*N*(1 - N/K)": ["N -> 2 N : r*N", "N -> : r*N^2/K"],
    "x' = r*x - r*x": ["x -> 2 x : r*x", "x -> : r*x"],
    "S' = -b*S*I; I' = I*S*b - g*I; R' = g*I": ["S + I -> 2 I : b*S*I", "I -> R : g*I"],
    "J' = f*A - (g + m)*J; A' = g*J": ["A -> A + J : f*A", "J -> A : g*J", "J -> : m*J"],
    "A' = -2*k*A^2; B' = k*A*A": ["2 A -> B : k*A^2"],
    "x' = -2*m*x; y' = m*x; z' = m*x": ["x -> y : m*x", "x -> z : m*x"],
    "I' = -0.3*I; R' = 0.1*I": ["I -> R : 0.1*I", "I -> : 0.2*I"],
    "x' = -a*x*y; y' = -a*x*y": ["x -> : a*x*y", "y -> : a*x*y"],
    "H' = -w*P*H/(D + H); P' = P*w*H/(H + D)": ["H + P -> 2 P : w*P*H/(D + H)"],
    "S' = -b*S; E' = (1 - p)*b*S; I' = p*b*S": ["S -> E : (1 - p)*b*S", "S -> I : p*b*S"],
    "N[i]' = sum(j, m[j,i]*N[j] - m[i,j]*N[i])": ["N[j] -> N[i] : m[j,i]*N[j]"],
    "N(t+1) = s*N + f*N/(1 + N) + m": ["N => N : s*N", "N => N : f*N/(1 + N)", "=> N : m"],
    "N(t+1) = N + r*N*(1 - N)": ["N => N : N + r*N*(1 - N)"],
}


@pytest.mark.parametrize("text", READINGS)
def test_the_default_reading(text):
    lines = Model.from_equations(text).events().splitlines()
    assert [line for line in lines if "#" not in line] == READINGS[text]


@pytest.mark.parametrize(
    "pasted",
    [
        "dN₁/dt = μ·N₁ − α×N₁²",
        "N₁′ = µ*N₁ – α∙N₁**2",
        "d𝑁₁/d𝑡 = 𝜇*𝑁₁ − 𝛼*𝑁₁^2",
        "d N1(t) / dt = μ*N1(t)  # births\n\xa0  - α*[N1]^2",
        "crowding(x) = α*x^2\r\n∂N1/∂t = μ*N1 -\r\n crowding(N1)",
    ],
)
def test_text_from_a_paper_is_read(pasted):
    assert Model.from_equations(pasted).events() == "N1 -> 2 N1 : μ*N1\nN1 -> : α*N1^2"
    assert typed(pasted, {"N₁": 2}, µ=1, α=3).initial[0, 0] == 2


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("Nᵢ′ = Nᵢ·(1 − Σⱼ aᵢⱼ·Nⱼ)", "N[i]' = N[i]*(1 - sum(j, a[i,j]*N[j]))"),
        ("Nᵢ′ = Nᵢ/∑ⱼ(Nⱼ)·r − Nᵢ", "N[i]' = N[i]/sum(j, N[j])*r - N[i]"),
        (
            "Nᵢ′ = Σⱼ(1 − Nᵢ)·Nⱼ − Σₖ Nₖ/Σⱼ Nⱼ",
            "N[i]' = sum(j, (1 - N[i])*N[j]) - sum(k, N[k])/sum(j, N[j])",
        ),
        ("Nᵢ′ = Σᵢ·Nᵢ", "N[i]' = N[i]*Σ[i]"),
        ("N[t+1] = r*N[t]", "N(t+1) = r*N"),
    ],
)
def test_sums_and_maps_are_read_as_papers_write_them(pasted, plain):
    def slopes(text):
        given = dict.fromkeys(Model.from_equations(text).parameters, 0.3)
        fields = {} if "t+1" in text else {"species": 3}
        scenario = typed(text, fields=fields, **given)
        return MeanField(scenario).rhs(np.arange(2.0, 2 + len(scenario.populations)))

    assert slopes(pasted) == pytest.approx(slopes(plain))


@pytest.mark.parametrize(
    ("term", "exact"),
    [
        ("sum(j != i, 0.1*N[i])", [0.2, 0.4, 0.6]),
        ("sum(j < i, 5 - N[j])", [0, 4, 7]),
        ("f[2]; f[j] = j*N[j]", [4, 4, 4]),
        ("sum(k, 10 - R[k])", [11, 11, 11]),
        ("sum(k, k*(10 - R[k]))", [16, 16, 16]),
    ],
)
def test_printed_events_keep_an_index_that_no_name_carries(term, exact):
    """At N = (1, 2, 3) and R = (4, 5)."""
    text, given = (
        f"N[i]' = {term}; R[k]' = -R[k]",
        {"resources": {"R": 2}, "fields": {"species": 3}},
    )
    read = typed(text, **given)
    for scenario in (read, typed(read.model.events(), **given)):
        assert MeanField(scenario).rhs(np.arange(1.0, 6))[:3] == pytest.approx(exact)


def test_no_name_is_taken():
    names = ["N", "S", "E", "e", "beta", "gamma", "lambda", "pi", "sum", "size", "length", "exp"]
    scenario = Scenario(
        model={"equations": f"dI/dt = I*{'*'.join(names)}"},
        size=1,
        t_end=1,
        initial=1,
        parameters=dict.fromkeys(names, 1.0),
    )
    assert list(scenario.parameters) == names
    assert Scenario(**scenario.to_dict(resolved=True)).size == 1


def test_species_put_the_populations_in_order():
    scenario = typed(
        "x' = x; R' = -R; y' = y", [1, 2, 3], resources=["R"], fields={"species": ["y", "x"]}
    )
    assert (scenario.species, scenario.populations) == (("y", "x"), ("y", "x", "R"))


def test_families_and_resources_get_names():
    text = "J[i]' = A[i] - J[i]; A[i]' = J[i]; P' = -P; R[k]' = -sum(i, c[i,k]*A[i])*R[k]"
    scenario = typed(
        text,
        {"J": [1, 2], "A": 3, "A_elk": 4, "P": 5, "R": 6},
        resources={"R": ["grass", "moss", "bark"]},
        fields={"species": ["elk", "deer"]},
        c=[[1, 2, 3], [4, 5, 6]],
    ).replace({"c[deer,moss]": 9, "initial.bark": 7})
    assert scenario.species == ("J_elk", "J_deer", "A_elk", "A_deer", "P")
    assert scenario.initial[:, 0].tolist() == [1, 2, 4, 3, 5, 6, 6, 7]
    assert scenario.parameters["c"][1].tolist() == [4, 9, 6]
    again = Scenario(**scenario.to_dict(resolved=True))
    assert (again.populations, again.initial.tolist()) == (
        scenario.populations,
        scenario.initial.tolist(),
    )


def test_the_command_prints_events_to_paste_back(cli, tmp_path):
    text = cli("examples", "rosenzweig-macarthur").out
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    printed = cli("models", "mine.toml").out
    events = 'events = """' + printed.split('events = """')[1].split('"""')[0] + '"""'
    before, _, after = text.split('"""')
    pasted = before.replace("equations = ", events) + after
    (tmp_path / "pasted.toml").write_text(pasted, encoding="utf-8")
    model = load_scenario(tmp_path / "pasted.toml").model
    assert model.events() == cli("models", "mine.toml", "--json").json["events"]
    assert "as read from the equations" in printed and "as read" not in model.describe()
