"""Rare populations among abundant ones. Each comparison fails by chance once in 2,000 seeds."""

import numpy as np
import pytest
from scipy import linalg, stats

import sympatry as sy
from tests.abm.leap.cases import INVADER, invader_lost_by, run, threshold_on, typed

ALPHA = 5e-4


def test_one_invader_among_a_billion_dies_out_as_its_branching_process_says():
    lost, chance = run(INVADER, 4000).extinction_times[:, 1], invader_lost_by
    died = lost[np.isfinite(lost)]
    assert stats.binomtest(len(died), len(lost), chance(20)).pvalue > ALPHA
    assert stats.binomtest(len(died), len(lost), chance(20, birth=1.65)).pvalue < ALPHA
    assert stats.kstest(died, lambda time: chance(time) / chance(20)).pvalue > ALPHA


def test_the_last_of_a_trillion_dies_when_it_should():
    lost = run(typed("N -> : N", {"N": 1}, 50, size=1e12), 1500).extinction_times[:, 0]
    assert stats.kstest(lost, stats.gumbel_r(np.log(1e12)).cdf).pvalue > ALPHA
    assert stats.kstest(lost, stats.gumbel_r(1.01 * np.log(1e12)).cdf).pvalue < ALPHA


@pytest.mark.slow
def test_extinction_times_match_the_fast_engine():
    scenario = sy.load_scenario("exclusion", {"size": 400, "samples": 2}, seed=1)
    leaped, exact = (run(scenario, 1000, e).extinction_times.min(axis=1) for e in ("leap", "fast"))
    assert np.isfinite(exact).mean() > 0.5
    assert stats.ks_2samp(leaped, exact, method="asymp").pvalue > ALPHA
    assert stats.ks_2samp(1.1 * leaped, exact, method="asymp").pvalue < ALPHA


@pytest.mark.slow
def test_thresholds_match_the_fast_engine():
    leaped, exact = (threshold_on(engine, 300, 0.02) for engine in ("leap", "fast"))
    errors = [(row.high - row.low) / (2 * 1.96) for row in (leaped, exact)]
    assert abs(leaped.value - exact.value) < 3.5 * np.hypot(*errors) < 0.06


@pytest.mark.slow
def test_one_gene_switches_a_billion_proteins():
    events = "Off -> On : Off\nOn -> Off : 2*On\nOn -> On + P : 1e9*On\nP -> : P"
    scenario = typed(events, {"Off": 1, "On": 0, "P": 0}, 15, max_individuals=1e10)
    shares = run(scenario, 1500).amounts[:, -1, 2, 0] / 1e9
    assert stats.kstest(shares, stats.beta(1, 2).cdf).pvalue > ALPHA


@pytest.mark.slow
def test_a_rate_that_switches_within_the_noise_matches_the_fast_engine():
    events = "-> A : 4000\nA -> : 10*A\n-> B : if(A > 440, 100, 0)"
    scenario = typed(events, {"A": 400, "B": 0}, 4)
    leaped, exact = (run(scenario, 300, e).amounts[:, -1, 1, 0] for e in ("leap", "fast"))
    assert stats.ttest_ind(leaped, exact).pvalue > ALPHA
    assert stats.ttest_ind(leaped + exact.std() / 2, exact).pvalue < ALPHA


def test_a_pulse_between_two_steps_fills_an_empty_population():
    scenario = typed("-> N : if(t > 1.234, if(t < 1.244, 1, 0), 0)", {"N": 0}, 10, size=1e10)
    scores = (run(scenario, 300).amounts[:, -1, 0, 0] - 1e8) / 1e4
    assert stats.kstest(scores, "norm").pvalue > ALPHA


@pytest.mark.parametrize("walkers", [3_000, 10**12])
def test_walkers_spread_multinomially_from_one_cell(walkers):
    """The cells go from crowded to empty, and the left edge absorbs."""
    habitat = {"kind": "segment", "length": 8, "cells": 8, "diffusion": 1}
    habitat["boundary"] = ["absorbing", "reflecting"]
    scenario = typed("N -> : N/10", {"N": [1] + [0] * 7}, 2, size=walkers, habitat=habitat)
    hops = np.eye(8, k=1) + np.eye(8, k=-1) - np.diag([3, 2, 2, 2, 2, 2, 2, 1])
    chances = linalg.expm(2 * (hops - np.eye(8) / 10))[0]
    counts = run(scenario, 600).amounts[:, -1, 0]
    scores = (counts - walkers * chances) / np.sqrt(walkers * chances * (1 - chances))
    assert abs(scores.mean(axis=0)).max() < 4 / np.sqrt(600)
    assert scores.var(axis=0)[:6].mean() == pytest.approx(1, abs=0.085)


@pytest.mark.parametrize("walkers", [600, 10**12])
def test_walkers_follow_the_links_of_a_network(walkers):
    """A hub, a link that goes one way, and a patch that nobody reaches."""
    weights = np.zeros((5, 5))
    weights[0, 1:4], weights[1, 0], weights[2, 3] = (1, 2, 0.5), 3, 0.25
    names = list("abcde")
    links = [[names[i], names[j], float(weights[i, j])] for i, j in np.argwhere(weights)]
    habitat = {"kind": "network", "patches": names, "links": links, "diffusion": 0.5}
    start = {"N": dict.fromkeys(names, 0) | {"a": 1}}
    counts = run(typed("N -> : N/10", start, 1, size=walkers, habitat=habitat), 100).amounts
    moves = (weights - np.diag(weights.sum(axis=1))) / 2
    chances = linalg.expm(moves - np.eye(5) / 10)[0, :4]
    spread = np.sqrt(walkers * chances * (1 - chances))
    scores = (counts[:, -1, 0, :4] - walkers * chances) / spread
    assert abs(scores.mean(axis=0)).max() < 4 / np.sqrt(100)
    assert not counts[..., 4].any()
