"""Stability by mode, and Galerkin's method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ode import solve
from ode.solver.laplacian import laplacian
from ode.spatial.dispersion import dispersions
from ode.spatial.galerkin import galerkin
from ode.spatial.modes import mesh_modes
from sympatry import InputError, Scenario, load_scenario
from sympatry.habitat import Habitat, hops_of

R, A, P = "reflecting", "absorbing", "periodic"
PAIRS = [(R, R), (A, A), (A, R), (R, A), (P, P)]


@given(st.sampled_from(PAIRS), st.integers(1, 12), st.floats(0.1, 10))
def test_the_modes_are_the_whole_spectrum_of_the_mesh(edges, cells, length):
    habitat = Habitat((length,), (cells,), (edges,))
    spectrum = np.linalg.eigvalsh(-laplacian(*hops_of(habitat)).toarray())
    gaps = np.abs(spectrum[:, None] - mesh_modes(habitat)[1])
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-9 * (cells / length) ** 2


def plankton(grazer_diffusion, **fields):
    """Levin and Segel's (1976) form. J = [[1, −2], [3, −2]] at (1, 1)."""
    return Scenario(
        model="volterra",
        species=2,
        parameters={"growth": [1, -1], "interaction": [[-1, 2], [-3, 2]]},
        habitat={
            "kind": "segment",
            "length": 10,
            "cells": 50,
            "diffusion": [0.1, grazer_diffusion],
        },
        **{"t_end": 10, "initial": 1, **fields},
    )


def interior(scenario):
    return next(about for about in dispersions(scenario) if about.state.all())


def test_turing_instability_begins_where_the_determinant_says():
    """With d the ratio of diffusions, (d − 2)² = 16d."""
    ratio = 10 + np.sqrt(96)
    assert interior(plankton(0.1 * ratio * 0.97)).status == "stable"
    assert interior(plankton(0.1 * ratio * 1.03)).status == "turing"


@pytest.mark.parametrize("mode", [3, 6, 12])
def test_a_small_wave_in_the_pde_grows_at_its_modes_rate(mode):
    about = interior(plankton(4))
    wave = np.cos(mode * np.pi * (np.arange(50) + 0.5) / 50)
    scenario = plankton(4, initial=[1 + 1e-5 * wave, 1], t_end=6, samples=4)
    amplitudes = solve(scenario, tolerance=1e-12).profiles[0, :, 0] @ wave
    assert about.wavenumbers[mode] == pytest.approx(mode * np.pi / 10)
    rate = np.log(amplitudes[-1] / amplitudes[-2]) / 2
    assert rate == pytest.approx(about.on_mesh[mode].real, abs=1e-3)


def test_a_lethal_edge_leaves_only_the_empty_state():
    (empty,) = dispersions(load_scenario("segment-competitors"))
    assert not empty.state.any()
    sine_modes = 1 - 0.01 * ((np.arange(16) + 0.5) * np.pi) ** 2
    assert empty.eigenvalues == pytest.approx(sine_modes)


def test_one_mode_settles_on_the_closed_form():
    """A₁ = (3π/8)(p₁ − γ₁₂p₂)/(1 − γ₁₂γ₂₁), with pᵢ = 1 − π²Dᵢ/4μᵢ."""
    scenario = load_scenario("segment-competitors").replace(
        growth=[1, 0.6], competition=[[0, 0.6], [0.3, 0]], t_end=300
    )
    p = 1 - np.pi**2 * np.array([0.01, 0.05 / 0.6]) / 4
    expected = 3 * np.pi / 8 * (p - np.array([0.6, 0.3]) * p[::-1]) / (1 - 0.18)
    amplitudes = galerkin(scenario, 1).amplitudes[:, :, 0]
    assert amplitudes[0] == pytest.approx(4 / np.pi * np.array([0.2, 0.3]))
    assert amplitudes[-1] == pytest.approx(expected, rel=1e-6)


def gap(scenario, modes):
    return np.abs(galerkin(scenario, modes).solution.profiles - solve(scenario).profiles)[
        0, -1
    ].max()


@pytest.mark.parametrize("edges", PAIRS, ids=str)
def test_many_modes_agree_with_the_pde(edges):
    start = [{"shape": "step", "at": 0.3, "right": 0.1}, 0.3]
    scenario = load_scenario("segment-competitors").replace(
        boundary=edges, cells=300, t_end=3, initial=start
    )
    assert gap(scenario, 2) > 1e-3
    assert gap(scenario, 48) < 1e-4


def test_many_modes_agree_with_a_still_resource_in_a_varied_habitat():
    scenario = load_scenario("meeting-on-resource").replace(boundary=[A, R], cells=200, t_end=5)
    assert gap(scenario, 60) < 5e-3


def test_many_modes_agree_on_a_grid():
    scenario = load_scenario("segment-competitors").replace(
        kind="grid", length=[1, 2], boundary=[A, R, R, A], diffusion=[0.1, 0.2]
    )
    coarse, fine = (gap(scenario.replace(t_end=3, cells=n), 8) for n in ([12, 10], [24, 20]))
    # What is left is the mesh's own error, of second order.
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_galerkin_marks_a_blow_up_and_refuses_too_many_modes():
    solution = galerkin(plankton(1, initial=[1, 0]), 2).solution
    assert solution.stops[0].time == pytest.approx(np.log(2), abs=0.1)
    for modes in (0, 1.5, 1500):
        with pytest.raises(InputError, match="modes"):
            galerkin(plankton(1), modes)
