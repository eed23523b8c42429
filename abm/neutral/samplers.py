"""The stationary state without a burn-in, and the state from which a run starts."""

import math
from dataclasses import dataclass

import numpy as np

from abm.generator import stream_key
from abm.neutral.coalescence import families_in_space
from abm.neutral.community import NeutralCommunity
from abm.neutral.lattice import lattice_of
from abm.neutral.theory import fundamental_number
from abm.neutral.urns import family_sizes, species_sizes
from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError
from sympatry.seeds import resolve_seed, stream

# A drawn metacommunity is cut off where the species left out hold about e⁻³⁰ of it.
_DEPTH = 30


def neutral_sample(
    individuals: int, theta: float, *, m: float = 1.0, seed: int | None = None
) -> np.ndarray:
    """Draw the abundances of a neutral community at its stationary state, commonest first.

    This is Etienne's (2005) urn, and Hoppe's (1984) when m is 1.

    Args:
        individuals: The size of the community.
        theta: The biodiversity number of the metacommunity from which immigrants come.
        m: The probability that a death is made good by an immigrant.
        seed: Makes the draw repeatable.

    Examples:
        >>> print(sy.neutral_sample(1000, theta=20, m=0.1, seed=1).sum())
        1000
    """
    individuals = whole_number("individuals", individuals, 1, limits.NEUTRAL_COMMUNITY)
    theta = number_between("theta", theta, 0, math.inf)
    rivals = fundamental_number(number_between("m", m, 0, 1), individuals)
    words = stream_key(resolve_seed(seed), "urn")
    return np.sort(species_sizes(individuals, theta, rivals, words))[::-1]


def stationary_state(community: NeutralCommunity, *, seed: int | None = None) -> np.ndarray:
    """Draw the species of every individual, exactly, from a neutral community's stationary state.

    Args:
        community: The `NeutralCommunity`, whose shape the array takes.
        seed: Makes the draw repeatable.

    Examples:
        >>> forest = sy.NeutralCommunity(shape=(30, 40), speciation=0.01)
        >>> sy.stationary_state(forest, seed=1).shape
        (30, 40)
    """
    if not community.is_neutral:
        raise InputError(
            "fitness: the stationary state is known only when all species are equally fit. "
            "Leave out the fitness differences, or run the community forward."
        )
    rng = np.random.default_rng(stream(resolve_seed(seed), "stationary"))
    sites = _stationary_sites(community, _immigrant_shares(community, rng), rng)
    return sites.reshape(community.shape or -1)


@dataclass(frozen=True)
class Start:
    """Each site's species, the immigrants' cumulative shares, and each known species' fitness."""

    sites: np.ndarray
    immigrants: np.ndarray
    fitness: np.ndarray


def draw_start(community: NeutralCommunity, rng: np.random.Generator) -> Start:
    """Everything random about the start of one run."""
    shares = _immigrant_shares(community, rng)
    size = community.individuals
    if not isinstance(community.initial, str):
        sites = rng.permutation(np.repeat(np.arange(len(community.initial)), community.initial))
    elif community.initial == "stationary":
        sites = _stationary_sites(community, shares, rng)
    elif community.initial == "distinct":
        sites = max(len(shares), community.listed_species) + np.arange(size)
    else:
        sites = np.zeros(size, int)
    known = max(int(sites.max()) + 1, len(shares), community.listed_species)
    fitness = 1 + community.fitness_spread * rng.uniform(-1, 1, known)
    fitness[: len(community.fitness)] = community.fitness
    cumulative = np.cumsum(shares)
    return Start(sites.astype(np.int32), cumulative / cumulative[-1:], fitness)


def _immigrant_shares(community: NeutralCommunity, rng: np.random.Generator) -> np.ndarray:
    if community.theta is None:
        weights = np.array(community.metacommunity)
    else:
        # Breaking a stick, each piece a Beta(1, θ) part of the rest, gives an endless community.
        pieces = rng.exponential(size=int(_DEPTH * (community.theta + 1)))
        with np.errstate(divide="ignore", over="ignore"):
            rest = np.exp(-np.cumsum(pieces) / community.theta)
        weights = -np.diff(rest, prepend=1.0)
    return weights / weights.sum()


def _stationary_sites(
    community: NeutralCommunity, shares: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    chance = community.newcomer_chance
    if chance == 0:
        raise InputError(
            "initial: without speciation or immigration, the stationary state is a single "
            "species. Give one of them, or start from counts, or from 'distinct'."
        )
    words = rng.bit_generator.random_raw(4)
    if community.shape:
        family = families_in_space(lattice_of(community), chance, words)
    else:
        size = community.individuals
        sizes = family_sizes(size, fundamental_number(chance, size), words)
        family = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    is_new = rng.random(family.max() + 1) < community.speciation / chance
    species = max(len(shares), community.listed_species) + np.cumsum(is_new) - 1
    if not is_new.all():
        species[~is_new] = rng.choice(len(shares), size=(~is_new).sum(), p=shares)
    return species[family]
