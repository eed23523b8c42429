"""Stationary abundances of a well-mixed community, drawn directly.

Hoppe's urn is drawn by Feller's coupling: along a row of n individuals, the one at position i
founds a new family with probability θ/(θ + i), and the gaps between founders are the family
sizes. Etienne's urn does so twice: individuals into immigrant families, families into species.
"""

import math
from collections.abc import Iterator

import numpy as np

from abm.generator import State, exponential, load, store, stream_key, uniform
from abm.neutral.theory import ewens_theta
from sympatry.compiled import compiled, inlined
from sympatry.runner import checkpoint

_FAMILIES_PER_CALL = 2_000_000


@inlined
def _families(n: int, theta: float, sizes: np.ndarray, state: State) -> tuple[int, State]:
    """Fill `sizes` as far as it reaches, and count the families up to one more than that."""
    found, founder, at = 0, 0, 1
    while at < n:
        draw, state = uniform(state)
        if at < 10 * theta:
            founds = draw * (1 + at / theta) < 1
        else:
            # Founders are rare here: leap at the present rate, then thin to the true one.
            wait, state = exponential(state)
            bound = theta + at
            at += int(min(wait / math.log1p(theta / at), n)) if theta > 0 else n
            founds = at < n and draw * (theta + at) < bound
        if founds:
            sizes[found] = at - founder
            found, founder = found + 1, at
            if found == len(sizes):
                return found + 1, state
        at += 1
    sizes[found] = n - founder
    return found + 1, state


@compiled(allocates=False)
def _draw_families(n: int, theta: float, sizes: np.ndarray, words: np.ndarray) -> int:
    found, state = _families(n, theta, sizes, load(words))
    store(words, state)
    return found


@compiled(allocates=False)
def _pool(families: np.ndarray, species: np.ndarray, words: np.ndarray) -> None:
    """Turn each species' number of families into the individuals of that many, taken at random."""
    state = load(words)
    left = len(families)
    for index in range(len(species)):
        individuals = 0
        for _ in range(species[index]):
            draw, state = uniform(state)
            taken = int(draw * left)
            left -= 1
            individuals += families[taken]
            families[taken] = families[left]
        species[index] = individuals
    store(words, state)


def family_sizes(individuals: int, theta: float, words: np.ndarray) -> np.ndarray:
    """One draw from Hoppe's urn, in no particular order. It advances the generator `words`."""
    sizes = np.empty(individuals, np.int64)
    return sizes[: _draw_families(individuals, float(theta), sizes, words)].copy()


def species_sizes(individuals: int, theta: float, rivals: float, words: np.ndarray) -> np.ndarray:
    """One draw from Etienne's urn, with `rivals` immigrants (I) competing for each vacancy."""
    families = family_sizes(individuals, rivals, words)
    species = family_sizes(len(families), theta, words)
    _pool(families, species, words)
    return species


@compiled(allocates=False)
def _try_for_richness(n: int, theta: float, sizes: np.ndarray, words: np.ndarray) -> bool:
    """Redraw until there are exactly len(sizes) families, or it is time to look up."""
    for _ in range(1 + _FAMILIES_PER_CALL // len(sizes)):
        if _draw_families(n, theta, sizes, words) == len(sizes):
            return True
    return False


@compiled(allocates=False)
def _richness_chances(theta: float, chances: np.ndarray, law: np.ndarray) -> None:
    """chances[a], the probability that a draws from the urn hold len(law) − 1 species."""
    wanted = len(law) - 1
    law[1] = 1.0
    low = high = 1
    for drawn in range(1, len(chances)):
        chances[drawn] = law[wanted]
        new = 1 / (1 + drawn / theta)
        high = min(high + 1, wanted)
        for k in range(high, low - 1, -1):
            law[k] += new * (law[k - 1] - law[k])
        while low <= high and law[low] < 1e-30:
            law[low] = 0.0
            low += 1
        while high > low and law[high] < 1e-30:
            law[high] = 0.0
            high -= 1


@compiled(allocates=False)
def _try_for_families(
    rivals: float, chances: np.ndarray, families: np.ndarray, words: np.ndarray
) -> int:
    """Draw immigrant families, and keep them with the chance given for their number; else 0."""
    found = _draw_families(len(families), rivals, families, words)
    draw, state = uniform(load(words))
    store(words, state)
    return found if draw < chances[found] else 0


def samples_with_richness(
    individuals: int,
    species: int,
    draws: int,
    seed: int,
    theta: float = math.inf,
    rivals: float = math.inf,
) -> Iterator[np.ndarray]:
    """Exact stationary samples that have `species` species, each from commonest to rarest.

    With unlimited immigration they are Ewens samples, whose law then does not depend on θ.
    Otherwise they are Etienne samples, and θ and I must make this richness plausible.
    """
    words = stream_key(seed, "richness")
    limited = math.isfinite(rivals)
    if limited:
        families, chances = np.empty(individuals, np.int64), np.zeros(individuals + 1)
        _richness_chances(theta, chances, np.zeros(species + 1))
        chances /= chances.max()
    else:
        theta = ewens_theta(individuals, species)
    for done in range(draws):
        checkpoint(done / draws)
        sizes = np.empty(species, np.int64)
        found = individuals
        while limited and not (found := _try_for_families(rivals, chances, families, words)):
            checkpoint()
        while not _try_for_richness(found, theta, sizes, words):
            checkpoint()
        if limited:
            _pool(families[:found], sizes, words)
        sizes.sort()
        yield sizes[::-1]
