"""A seed gives the same runs whatever x86-64 processor the code is compiled for."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import hashlib, json
from abm.simulation import simulate
from sympatry import load_scenario

sparse = dict(size=2, habitat=dict(kind="grid", cells=12, length=12, diffusion=1), t_end=5)
digests = {}
for name, changes, replicates in [
    ("random-community", dict(t_end=10, samples=3), 100),
    ("rosenzweig-macarthur", dict(t_end=20), 20),
    ("segment-competitors", dict(t_end=2), 5),
    ("coexistence", sparse, 20),
    ("ricker-chaos", {}, 20),
    ("sir", dict(size=1e9), 20),
]:
    scenario = load_scenario(name, changes, seed=1)
    runs = simulate(scenario, replicates, engine="leap" if name == "sir" else "fast")
    digests[name] = [hashlib.sha256(run.tobytes()).hexdigest() for run in runs.amounts]
print(json.dumps(digests))
"""
#: Numba, BLAS and the C library each choose their own instructions.
OLDEST = {
    "NUMBA_CPU_NAME": "x86-64",
    "NUMBA_CPU_FEATURES": "",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
    "OPENBLAS_CORETYPE": "Nehalem",
}


def digests(settings):
    native = {name: value for name, value in os.environ.items() if name not in OLDEST}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env=native | settings,
        cwd=Path(__file__).parents[1],
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs x86-64")
def test_seeded_runs_repeat_on_the_oldest_processor():
    here = digests({})
    assert len(set(here["random-community"])) == 100
    assert digests(OLDEST) == here
