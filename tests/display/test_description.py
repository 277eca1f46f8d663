"""What `describe` shows is the scheme, and is short."""

import re
import shutil
import subprocess

import pytest
from sympy import S, Symbol

import ivs_core as ivs
from display.cases import ERMAKOV, NAMES, agree, bodies, scheme
from display.reading import Reader, coefficients
from ivs_core.algebra.derivation import partial


@pytest.mark.parametrize("name", NAMES)
def test_the_text_with_its_definitions_put_back_is_the_scheme(name):
    derived = scheme(name)
    reader, lagrangian = Reader(derived), derived.lagrangian.expression
    assert agree(reader.value(reader.name, reader.index), lagrangian)

    shown, size = reader.equations(), len(derived.coordinates)
    assert agree([shown.pop(z) for z in derived.coordinates], derived.equations[:size])
    for unknown, equation in shown.items():
        expected = partial(lagrangian, Symbol(f"{unknown}[0]"))
        assert expected in derived.equations[size:] and agree(equation, expected)
    if "stages" not in derived.describe():
        assert len(shown) == len(derived.equations) - size

    quantities = reader.conserved()
    assert set(derived.conserved) - set(quantities) <= {"symmetry 1"}
    assert agree(list(quantities.values()), [derived.conserved[each] for each in quantities])
    assert max(map(len, derived.describe().splitlines())) <= 88


def test_the_elastica_is_in_lengths_and_determinants():
    lines = scheme("elastica").describe().splitlines()
    assert lines[1:4] == [
        "  L[k] = D[k]^2/(2*(ℓ[k]*ℓ[k+1])^(5/2)) + λ[k]*(ℓ[k] - h)",
        "  ℓ[k] = sqrt(Δu[k]^2 + Δx[k]^2)",
        "  D[k] = Δu[k+1]*Δx[k] - Δu[k]*Δx[k+1]",
    ]
    assert "  λ[k]: ℓ[k] = h" in lines
    assert sum("sqrt" in line for line in lines) == 1 and len(lines) < 50


def test_zeta_appears_with_a_divergence_symmetry_only():
    assert scheme("free ermakov").describe().splitlines()[1:3] == [
        "  L[k] = Δu[k]^2/Δx[k] - K[k] + Δζ[k]",
        "  K[k] = Δx[k]/(u[k]*u[k+1])",
    ]
    assert "ζ" not in scheme("half-plane").describe()


def test_a_high_order_rule_lists_its_coefficients_once():
    text = scheme("pendulum 8").describe()
    expected = coefficients(4)
    listed = [float(number) for number in re.findall(r"0\.\d+", text)]
    assert listed == pytest.approx([*expected["c"], *expected["b"]], rel=1e-5)
    assert len(text.splitlines()) < 30


@pytest.mark.parametrize(("count", "order"), [(7, 8), (11, 2)])
def test_many_bodies_get_the_general_form(count, order):
    text = ivs.derive(bodies(count), [], order=order).describe()
    assert "too long to read" in text and "0 = ∂L[k-1]/∂z[k] + ∂L[k]/∂z[k]" in text
    assert len(text.splitlines()) < 100


def oddly_named():
    lagrangian = ivs.Lagrangian(
        "θ_τ^2/2 + é*m₁*rest_mass_2*cos(θ)", "τ", ["θ"], {"é": 1, "m₁": 1, "rest_mass_2": 1}
    )
    name = "50% of E_α & {p}^2 ~ $5 #1\n\\input{x} <a|b>"
    return ivs.derive(lagrangian, [ivs.Symmetry(name, (S.One, S.Zero))])


def displays():
    names = ["elastica", "numerical frame", "ermakov 4", "rod 4", "adaptive kepler", "crowded"]
    schemes = [*map(scheme, names), oddly_named(), ivs.derive(ERMAKOV, [])]
    shown = [each._repr_latex_() for each in schemes]
    for each in (scheme("ermakov"), *schemes[-2:]):
        shown += [each.equations._repr_latex_(), each.conserved._repr_latex_()]
    return shown


def test_names_stay_text_in_latex():
    for text in (oddly_named().describe(latex=True), oddly_named().conserved._repr_latex_()):
        body = text.removeprefix("$$\\begin{aligned}").removesuffix("\\end{aligned}$$")
        assert r"\input" not in body and r"\text{50}\%" in body
        bare = re.sub(r"\\[\\$%#&{}]|\n&", "", body)
        assert not set(bare) & set("$%#&~") and bare.count("{") == bare.count("}")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    start = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    document = "\n\n".join([start, *displays(), r"\end{document}"])
    (tmp_path / "all.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]


def test_a_name_that_ends_in_an_underscore_keeps_its_index_in_latex():
    crowded = scheme("crowded")
    assert r"\mathrm{\lambda \_}_{n}" in crowded.describe(latex=True)
    assert r"\mathrm{\lambda \_}_{k}" in crowded.lagrangian._repr_latex_()
