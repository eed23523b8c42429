"""Damaged, oversized and prying files. Every file that is pointed to is one of the test's own."""

import gzip
import random
import warnings

import pytest

import sympatry as sy

PLUS = "<apply><plus/><cn>1</cn>"


def load(file):
    return sy.load_scenario(file, {"t_end": 1})


def edited(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), "utf-8")
    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("<sbml ", '<!DOCTYPE sbml [<!ENTITY k SYSTEM "{}">]><sbml ', "DOCTYPE"),
        ("<sbml ", '<!DOCTYPE sbml SYSTEM "{}"><sbml ', "DOCTYPE"),
        (
            "<ci> k </ci>",
            '<include xmlns="http://www.w3.org/2001/XInclude" href="{}"/>',
            "XInclude",
        ),
        (
            "</model>",
            '</model><externalModelDefinition source="{}" '
            'xmlns="http://www.sbml.org/sbml/level3/version1/comp/version1"/>',
            "package 'comp'",
        ),
    ],
)
def test_a_file_that_names_another_never_reaches_libsbml(
    decay, libsbml, monkeypatch, old, new, named, encoding
):
    other = decay.with_name("other.txt")
    other.write_text("k")
    edited(decay, old, new.format(other.as_uri()))
    decay.write_text(decay.read_text("utf-8"), encoding)
    monkeypatch.delattr(libsbml, "readSBMLFromString")
    with pytest.raises(sy.InputError, match=named):
        load(decay)


def test_a_parameter_called_file_is_not_a_table(write):
    file = write({"X": 1}, [("X ->", "file*X")], parameters={"file": 2})
    assert load(file).parameters == {"file_": 2}


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("</sbml>", "", "not well-formed XML"),
        ('value="0.5"', 'value="0,5"', r"line \d+ is not valid SBML"),
        ("<listOfReactions>", "<listOfWishes/><listOfReactions>", "not valid SBML"),
        ("<ci> k </ci>", PLUS * 5000 + "</apply>" * 5000, "levels of nesting"),
        ("<ci> k </ci>", "<ci>k</ci>" * 20_000, "parts in a formula"),
        ("<model ", "<model " + "".join(f'a{n}="" ' for n in range(500)), "attributes"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_or_oversized(decay, old, new, named):
    with pytest.raises(sy.InputError, match=named):
        load(edited(decay, old, new))


@pytest.mark.parametrize(
    ("data", "named"),
    [(b"", "not well-formed"), (b"<html/>", "not SBML"), (gzip.compress(b"<sbml/>"), "archive")],
    ids=["empty", "html", "gzip"],
)
def test_other_kinds_of_file(decay, data, named):
    decay.write_bytes(data)
    with pytest.raises(sy.InputError, match=named):
        load(decay)


def test_too_many_bytes(decay):
    with decay.open("ab") as file:
        file.truncate(60_000_000)
    with pytest.raises(sy.InputError, match="Too many bytes"):
        load(decay)


@pytest.mark.parametrize("kind", ["functions", "rules"])
def test_definitions_that_double_at_each_step(write, kind):
    steps = range(1, 25)
    parts = {"functions": {"f0": "lambda(x, x)"}}
    parts["functions"] |= {f"f{n}": f"lambda(x, f{n - 1}(x)*f{n - 1}(x))" for n in steps}
    if kind == "rules":
        parts = {"parameters": {f"f{n}": 1 for n in range(25)}}
        parts["rules"] = {f"f{n}": f"f{n - 1}*f{n - 1}" for n in steps}
    file = write({"X": 1}, [("X ->", "f24" if kind == "rules" else "f24(X)")], **parts)
    with pytest.raises(sy.InputError, match=r"too (large|long)"):
        load(file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(decay, encoding):
    text = edited(decay, "<model ", '<model name="Épidémie" ').read_text("utf-8")
    decay.write_bytes(f"\n{text}".replace("\n", "\r\n").encode(encoding))
    assert load(decay).parameters == {"k": 0.5}


def test_a_file_with_a_line_lost_or_doubled_is_read_or_refused(write):
    file = write(
        {"X": 5, "Y": {"initialConcentration": 2}},
        [("X -> 2 Y", "f(X, k)/a", {"a": 2})],
        parameters={"k": 1, "b": 2},
        functions={"f": "lambda(x, y, piecewise(x^y, x > 1, log(2, y)))"},
        rules={"k": "b + time"},
        starts={"b": "3 - 1"},
    )
    lines, draw, refused = file.read_text().splitlines(), random.Random(1), 0
    for position, line in enumerate(lines):
        words = line.split()
        del words[draw.randrange(len(words))]
        for damage in ("", line * 2, " ".join(words)):
            file.write_text("\n".join([*lines[:position], damage, *lines[position + 1 :]]))
            with warnings.catch_warnings(action="ignore"):
                try:
                    load(file)
                except sy.InputError:
                    refused += 1
    assert refused > 2 * len(lines)
