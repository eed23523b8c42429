"""The sentences that a threshold and a map share."""

from experiments.thresholds.question import Event
from sympatry.scenario.scenario import Scenario

CAVEATS = {
    "start matters": "A rare {species} can grow only {side} {value:.5g}. But that is not the "
    "threshold from this scenario's start, because the initial densities matter too.",
    "lost all the same": "A rare {species} can grow only {side} {value:.5g}, but from this "
    "start it is lost in the end on both sides.",
    "jump": "There is a fold at {value:.6g}: the stable state with {species} = {density:.4g} is "
    "gone {side} it, and one with {remaining:.4g} remains. That is no loss. To compare the runs "
    "with this fold, start near the first state and give `below` a density between the two, "
    "such as {level:.2g}.",
    "other fold": "There is a fold at {value:.6g}: the stable state with {species} = "
    "{density:.4g} is gone {side} it. From this start, the outcome is the same on both sides of "
    "that fold.",
    "half of environments": "Each run has its own environment. The equation's threshold at the "
    "horizon is where the event happens in half of all environments.",
    "environments blow up": "The equation blew up in {count:,} environments, which are left out.",
    "by growth when rare": "In the long run, {species} counts as lost where its mean growth rate "
    "when rare is below zero. From a large start it may still hold on there for a long time.",
    "no long run": "In a random environment the long run is judged by one species' growth rate "
    "when rare, in a well-mixed scenario. That does not apply to this question.",
    "trend": "A rate goes on changing with t, and not by seasons, so the equation's long run is "
    "not judged. Raise t_end to look further ahead.",
    "blow-up": "The equation blows up {when} at {count} of {tried} values tried, "
    "from {first:.4g} to {last:.4g}. No threshold was sought there.",
    "unsettled": "The equation had not settled at {count} of the values tried, from "
    "{first:.4g} to {last:.4g}, so its long run is uncertain there. "
    "A larger t_end follows it for longer.",
    "open end": "At {value:.4g}, an end of the range, {hits} of {runs} runs "
    "show the event, which is too near one half to call. Widen the range.",
    "wide interval": "The interval round {value:.4g} is wider than was asked, after {runs:,} "
    "runs. Raise replicates, or ask for less precision.",
    "stopped": "At size {size:,.10g}, {count:,} of {runs:,} runs ended "
    "early and are left out of the results. The first stopped because {reason}.",
}


def charted(event: Event) -> str:
    """What a figure shows the chance of. For a loss, that is its opposite."""
    if event.species is None:
        return str(event)
    return f"{event.species} {'survives' if event.below is None else f'ends above {event.below:g}'}"


def definition(event: Event, scenario: Scenario) -> str:
    when = f"at t = {scenario.t_end:g}"
    if event.species is None:
        return (
            "It asks whether CR3, the share of the three commonest species, is "
            f"{event.level:g} or more {when}."
        )
    if event.below is not None:
        return f"It asks whether {event.species} has a density of {event.below:g} or less {when}."
    density = "total density" if event.group else "density"
    return f"Lost means a {density} of {scenario.cutoff:g} (the cutoff) or less {when}."
