"""A mistake gets its line, the place in it, and the remedy."""

import warnings

import pytest

from sympatry import InputError, Model, Scenario, load_scenario
from tests.expressions import typed

FIELDS = {"size": 1, "t_end": 1, "initial": {"N": 2}, "parameters": {"r": 1, "K": 5}}


@pytest.mark.parametrize(
    ("line", "column", "remedy", "changes"),
    [
        ("dN/dt = r*N*(1 - N/k)", 20, "Did you mean K?", {}),
        ("dN/dt = rate*N/K", 9, "Did you mean r?", {}),
        ("dN/dt = rN/K", 9, "Did you mean r*N?", {}),
        ("dN/dt = r*K - 2N", 16, "write 2*N", {}),
        ("dN/dt = r*N(1 - N/K)", 11, "write N*(...)", {}),
        ("dN/dt = rN(1 - N/K)", 9, "write r*N*(...)", {}),
        ("dN/dt = r*N*(1 - N/K", 13, "never closed", {}),
        ("dN/dt = r*N − K×P", 17, "Add dP/dt = ...", {"initial": {"N": 1, "P": 1}}),
        ("dN/dt = r*N/K", 1, "both a population and", {"parameters": {"r": 1, "K": 1, "N": 1}}),
        ("dN/dt = r*N*log(K/N)", 13, "Give N a value above 0", {"initial": 0}),
        ("dN/dt = r + K*log(N)", 15, "log(N) has no finite value", {"initial": 0}),
        ("dN/dt = r*N/K", 13, "divides by K", {"parameters": {"r": 1, "K": 0}}),
        ("dN/dt = r*e^(K*N)", 11, "write exp(x)", {}),
        ("dN/dt = r*K*lg(N)", 13, "Did you mean log?", {}),
        ("dN/dt = r*K*tanh(N)", 13, "exp(2*x)", {}),
        ("dN/dt = r*K*√N", 14, "sqrt(N)", {}),
        ("dN/dt = r*K*sin²(t)", 17, "sin(t)^2", {}),
        ("dN/dt = r*min(j != i, K[j])", 11, "min(j, if(j != i, ..., 1e9))", {}),
        ("dN/dt = 0,5*r*K", 10, "decimals with a point", {}),
        ("dN/dt = r*K*N(t - 1)", 13, "delays", {}),
        ("dN/dt = r*K[j]*N", 11, "inside sum(j, ...)", {}),
        ("dN/dt = __import__('os')", 20, "should come before", {}),
        ("dN/dt = r*N*f; f = K*f", 22, "in terms of itself", {}),
        ("dN/dt = " + "(" * 500 + "N" + ")" * 500, 39, "nested more than 30", {}),
        ("N -> 2 N : r*K*N", 1, "as `events`", {}),
    ],
)
def test_a_mistake_is_placed_and_remedied(line, column, remedy, changes):
    with pytest.raises(InputError) as raised:
        Scenario(model={"equations": f"# growth\n{line}"}, **FIELDS | changes)
    message = str(raised.value)
    assert message.startswith(f"model.equations, line 2, column {column}: ")
    assert remedy in message
    shown, caret = message.splitlines()[-2:]
    assert shown[caret.index("^")] == line[column - 1]


@pytest.mark.parametrize(
    ("model", "changes", "remedy"),
    [
        ({"equations": "N' = r*N/K"}, {"size": None}, "size = 1 if its variables count"),
        ({"equations": "N' = r*N/K; M' = N"}, {}, "M has no value"),
        ({"equations": "N[i]' = r*N[i]/K"}, {}, "species: this field is required"),
        ({"equations": "N' = r*N"}, {}, "Unknown parameter of your model: 'K'"),
        ({"equations": "N' = r*N/K", "events": "N -> : r"}, {}, "only one"),
        ({"events": "N -> 1.5 N : r*N/K"}, {}, "a whole number"),
        ({"events": "N -> 2 N"}, {}, "a colon and the rate"),
        ("dN/dt = r*N/K", {}, "Model.from_equations"),
    ],
)
def test_a_mistake_in_the_fields_names_the_remedy(model, changes, remedy):
    fields = {key: value for key, value in (FIELDS | changes).items() if value is not None}
    with pytest.raises(InputError) as raised:
        Scenario(model=model, **fields)
    assert remedy in str(raised.value)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("N[i]' = -N[i]*N[0]", r"column 15: there is no N\[0\]: this index counts from 1 to 3"),
        ("N[i]' = -N[i]*N[4]", r"there is no N\[4\]"),
        ("N[i]' = -N[i]*w[0]", r"there is no w\[0\]"),
        ("N[i]' = -N[i]*w[i,4]", r"there is no w\[i,4\]"),
        ("N[i] -> N[4] : N[i]", r"column 9: there is no N\[4\]"),
        ("J[i] -> J[4] : J[i]; A[i] -> : A[i]", r"there is no J\[4\]"),
        ("N[elk] -> : N[elk]", "For elk alone, write its number, 2"),
    ],
)
def test_an_index_must_name_a_member(text, remedy):
    with pytest.raises(InputError, match=remedy):
        typed(text, fields={"species": ["fox", "elk", "owl"]}, w=1)


def test_two_spellings_of_a_name_cannot_have_two_values():
    with pytest.raises(InputError, match="two spellings of one name"):
        typed("N' = ϕ*N - φ*N", **dict(zip("ϕφ", (1, 0.5), strict=True)))
    with pytest.raises(InputError, match="two spellings of one name"):
        typed("N1' = -N1", {"N₁": 1, "N1": 2})


def test_a_rule_cannot_take_a_species_for_a_constant():
    rules = [{"effect": "transfer", "rate": "beta[i,j] * I"}]
    for parameters in ({"beta": 1}, {"beta": 1, "I": 0.01}):
        with pytest.raises(InputError, match="I is both a species and a parameter"):
            Scenario(
                model={"rules": rules},
                species=["S", "I"],
                t_end=1,
                initial=1,
                parameters=parameters,
            )


def test_a_product_of_millions_of_terms_stays_whole():
    product = "*".join(f"(a{n} + b{n}*N - c{n})" for n in range(40))
    assert len(Model.from_equations(f"dN/dt = {product}").rules) == 1


@pytest.mark.parametrize(
    "text",
    [
        "f0 = N\n" + "".join(f"f{n + 1} = f{n}*f{n}\n" for n in range(25)) + "N' = f25",
        "f0 = N\n" + "".join(f"f{n + 1} = f{n}\n" for n in range(3000)) + "N' = f3000",
        "f(x) = x*x*x*x\nN' = " + "f(" * 20 + "N" + ")" * 20,
        "N' = " + " + ".join(f"(a{n}+b)*(c+d)*(e+f)*(g+h)*(k+l)*(m+N)" for n in range(200)),
        "N' = " + "-" * 5000 + "N",
        "N' = " + "N + " * 60_000 + "N",
    ],
    ids=["doubling", "chain", "calls", "terms", "signs", "length"],
)
def test_a_model_beyond_the_limits_is_refused(text):
    with pytest.raises(InputError, match=r"limit|nested"):
        Model.from_equations(text)


def test_a_textbooks_numbers_in_interference_get_a_warning():
    with pytest.warns(UserWarning, match='set model = "lotka-volterra"'):
        load_scenario("textbook-competition", {"model": "interference"})
    meant = {"model": "interference", "competition": [[0, 0.3 / 300], [0.2 / 200, 0]]}
    with warnings.catch_warnings(action="error"):
        assert load_scenario("textbook-competition", meant).model.name == "interference"
        assert load_scenario("textbook-competition").model.name == "lotka-volterra"
