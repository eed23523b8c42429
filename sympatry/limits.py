"""Every limit on the size of a job, checked before memory is taken. See docs/limits.md."""

from sympatry.errors import InputError

SPECIES = 1_000
RULES = 100
#: A typed model: its characters, the depth of its brackets, and its parts (names, numbers and
#: signs) with shorthands written out, in one expression and in all.
MODEL_TEXT = 200_000
EXPRESSION_NESTING = 30
EXPRESSION_PARTS = 10_000
MODEL_PARTS = 100_000
#: Terms that one product is multiplied out to, lines of events, and one event's change to a count.
TERMS = 500
EVENT_LINES = 5_000
EVENT_CHANGE = 10_000
#: Steps of arithmetic in the rates, once every index has taken all its values.
RATE_STEPS = 20_000_000
INNER_STEPS = 20_000
CELLS = 1_000_000
SAMPLES = 100_000
GENERATIONS = 10_000_000
REPLICATES = 1_000_000
COMMUNITIES = 10_000_000
WORKERS = 1_024
#: Individuals in one run of the compiled engine, and agents in one Mesa model.
INDIVIDUALS = 1_000_000_000
MESA_AGENTS = 2_000_000
#: Events in one run, unless the scenario sets `max_events`.
EVENTS = 20_000_000_000
MESA_EVENTS = 200_000_000
#: Kinds of event (rules times species) times cells.
EVENT_CHANNELS = 20_000_000
#: Numbers held at once: a result (replicates × samples × populations × cells), or a parameter.
STORED_VALUES = 250_000_000
#: The master equation: states, populations, operations in a solve, numbers held for mean times.
MASTER_STATES = 1_000_000
MASTER_POPULATIONS = 4
MASTER_OPERATIONS = 100_000_000_000
MASTER_STORED = 60_000_000
LINEAR_NOISE_OPERATIONS = 6_000_000_000
#: Sizes in one threshold or sweep, and points along an axis of a map.
SIZES = 50
MAP_POINTS = 200
#: Amplitudes (modes × populations) of a Galerkin solution.
GALERKIN_AMPLITUDES = 2_000
#: A density above this is a blow-up.
DENSITY = 1e12
#: Bytes in a scenario file, and in a table once it is unpacked.
SCENARIO_BYTES = 50_000_000
TABLE_BYTES = 2_000_000_000
#: Individuals in a sample fitted to neutral theory, and in a simulated neutral community.
NEUTRAL_SAMPLE = 5_000_000
NEUTRAL_COMMUNITY = 25_000_000
NEUTRAL_THETA = 10_000
NEUTRAL_FITNESS_RATIO = 100
#: Samples behind one test of neutrality.
NEUTRAL_DRAWS = 20_000
#: A market: years forecast, items shown in detail, and the largest entities that are correlated.
FORECAST_YEARS = 50
DETAILED_ITEMS = 1_000
CORRELATED_ENTITIES = 500
#: Stochastic runs over a phase portrait.
PORTRAIT_PATHS = 100


def check_limit(what: str, amount: float, limit: float, remedy: str) -> None:
    """Refuse an `amount` of `what` above `limit`."""
    if not amount <= limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        raise InputError(f"Too many {what}: {shown}, and the limit is {limit:,.0f}. {remedy}")
