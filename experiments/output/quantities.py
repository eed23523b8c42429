"""What a name such as `competition[fox,jackal]` means, in words."""

from sympatry.scenario.changes import OF_INTERVENTION, entry_index, split_entry
from sympatry.scenario.scenario import Scenario, source_of

_OF_ANY_MODEL = {
    "initial": "the starting density of {}",
    "diffusion": "the diffusion rate of {}",
    "length": "the length of the habitat",
    "initial_resource": "the starting density of the resource",
    "resource_diffusion": "the diffusion rate of the resource",
}
#: A user's own model may give these names any meaning.
_OF_BUNDLED_MODELS = {
    "growth": "the growth rate of {}",
    "capacity": "the carrying capacity of {}",
    "competition": "the competitive effect of {1} on {0}",
    "interaction": "the harm that {1} does to {0}",
    "migration": "the rate of migration from {0} to {1}",
    "turnover": "the rate of extra births and deaths of {}",
    "immigration": "the immigration of {}",
    "fecundity": "the fecundity of {}",
    "critical_density": "the Allee threshold of {}",
    "resource_growth": "the growth rate of the resource",
    "resource_capacity": "the carrying capacity of the resource",
}


def in_words(scenario: Scenario, name: str) -> str:
    """A phrase for a quantity that can be varied; its name itself where there is none."""
    source = source_of(scenario)
    if match := OF_INTERVENTION.fullmatch(name):
        number, kind, target = match[1] or match[2], match[3], match[4]
        which = f"intervention {number}" if len(source.interventions) > 1 else "the intervention"
        return {
            None: f"the time of {which}",
            "set": f"the value to which {which} sets {target}",
            "add": f"the amount that {which} adds to {target}",
        }[kind]
    base, indices = split_entry(name)
    phrases = {key: text for key, text in _OF_ANY_MODEL.items() if key not in source.parameters}
    phrases |= _OF_BUNDLED_MODELS if isinstance(source.given.model, str) else {}
    axes = source.axes.get(base, [])
    if base not in phrases or (indices and len(indices) != phrases[base].count("{")):
        return name
    if indices:
        places = entry_index(name, indices, axes)
        return phrases[base].format(*(axis[at] for axis, at in zip(axes, places, strict=True)))
    if len(axes) == 2:
        return f"the {base} between every pair of species"
    alone = len(axes) == 1 and len(axes[0]) == 1
    return phrases[base].format(axes[0][0] if alone else "every population")


def named_in_words(scenario: Scenario, name: str) -> str:
    """The phrase with the name after it, so that the one can be matched with the other."""
    if (words := in_words(scenario, name)) != name:
        return f"{words} ({name})"
    return f"the parameter {name}" if split_entry(name)[0] in scenario.parameters else name
