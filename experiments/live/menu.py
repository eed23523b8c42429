"""The bundled examples as the page's menu lists them: by topic, with titles."""

from sympatry.scenario.files import examples

GROUPS = {
    "One population": {
        "logistic": "Logistic growth",
        "budworm": "Budworm: refuge or outbreak",
    },
    "Two competitors": {
        "textbook-competition": "The textbook's r, K and α",
        "coexistence": "Coexistence",
        "exclusion": "Competitive exclusion",
        "bistability": "Either can win",
        "gause": "Gause's Paramecium",
        "tilman": "Tilman's two resources",
        "competition-colonisation": "Competition and colonisation",
    },
    "Chance": {
        "small-population": "A small population",
        "neutral-drift": "Drift of identical species",
        "timed-invasion": "A few invaders",
    },
    "Predators and disease": {
        "predator-prey": "Lotka-Volterra predator and prey",
        "rosenzweig-macarthur": "Rosenzweig-MacArthur",
        "sir": "An SIR epidemic",
    },
    "Many species": {
        "three-species-cycle": "Rock, paper, scissors",
        "random-community": "Fifty random competitors",
        "grid-community": "Fifty competitors on a grid",
    },
    "Separate generations": {
        "annual-plants": "Annual plants with a seed bank",
        "lottery": "The lottery model",
        "ricker-chaos": "Chaos in Ricker's map",
    },
    "Space": {
        "source-sink": "Source and sink",
        "critical-patch": "Critical patch size",
        "invasion-front": "An invasion front",
        "segment-competitors": "Competitors by a lethal edge",
        "exploitative-competition": "Grazers that share their food",
        "meeting-on-resource": "Rivals that meet on a resource",
        "heterogeneous-habitat": "An oasis",
        "predator-prey-waves": "Waves of predators and prey",
        "spiral-waves": "Spiral waves",
    },
    "Published cases": {
        "gorynia-15a": "Gorynia 15A: the faster wins",
        "gorynia-15b": "Gorynia 15B: coexistence",
        "gorynia-30": "Gorynia 30: seasonal contests",
        "gorynia-35": "Gorynia 35: one resource",
        "gorynia-42": "Gorynia 42: seasons",
        "gorynia-45": "Gorynia 45: two chambers",
        "tokarev-coexistence": "Tokarev: coexistence",
        "tokarev-bistability": "Tokarev: the start decides",
    },
}


def menu(first: str) -> dict[str, dict[str, str]]:
    """Titles by name, in groups. `first` is what the page opened with, perhaps the user's own."""
    bundled = examples()
    titled = {name for titles in GROUPS.values() for name in titles}
    others = {name: name.replace("-", " ").capitalize() for name in bundled if name not in titled}
    own = {} if first in bundled else {first: first}
    groups = {"Your scenario": own, **GROUPS, "Other examples": others}
    return {group: titles for group, titles in groups.items() if titles}
