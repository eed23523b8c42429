from functools import partial

import pytest

from tests.sbml import sbml_file


@pytest.fixture(autouse=True)
def libsbml():
    return pytest.importorskip("libsbml", reason="needs the sbml extra")


@pytest.fixture
def roadrunner():
    return pytest.importorskip("roadrunner", reason="needs the test-sbml extra")


@pytest.fixture
def write(tmp_path):
    return partial(sbml_file, tmp_path / "model.xml")


@pytest.fixture
def decay(write):
    return write({"X": 100}, [("X ->", "k*X")], parameters={"k": 0.5})
