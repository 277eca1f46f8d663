import math

import sympy as sp
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ivs_core import InputError
from ivs_core.formulas.formula import read_formula, read_jets, write_formula
from ivs_core.formulas.functions import SMOOTH

JETS = read_jets("t", "q")
seeded = settings(
    derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)

ATOMS = ["q", "q'", "t", "E", "μ", "pi", "0", "1", "2", "12", "0.5", "0.999999", "1e300", "1e-30"]
PIECES = [*ATOMS, *"+-*/^()[],=' .²⁻¹√·−_", "**", "sin", "abs", "exp(", "log(", "q_t"]
grammatical = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.one_of(
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("{}{}{}".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("-{}".format, inner),
        st.builds("{}({})".format, st.sampled_from(sorted(SMOOTH)), inner),
        st.builds("atan2({}, {})".format, inner, inner),
    ),
    max_leaves=10,
)


def read(text):
    try:
        return read_formula(text, ["E", "μ"], jets=JETS, stencil=["u"])
    except InputError:
        return None


@seeded
@given(
    st.text(st.characters(exclude_categories=["Cs"]))
    | st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
    | grammatical
)
def test_any_text_gives_a_real_expression_or_an_input_error(text):
    expr = read(text)
    assert expr is None or not expr.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Float)


@seeded
@given(grammatical)
def test_a_written_formula_reads_back(text):
    expr = read(text)
    assume(expr is not None)
    assert read(write_formula(expr)) == expr


@seeded
@given(st.lists(st.tuples(st.sampled_from(["+", "-", "*", "/", "*-", "/-"]), st.integers(1, 9))))
def test_products_bind_before_sums_and_both_run_left_to_right(steps):
    terms = [1.0]
    for operator, value in steps:
        signed = -value if operator.endswith("-") else value
        if operator[0] in "*/":
            terms[-1] *= signed if operator[0] == "*" else 1 / signed
        else:
            terms.append(signed)
    text = "1" + "".join(f"{operator}{value}" for operator, value in steps)
    assert abs(float(read(text)) - math.fsum(terms)) <= 1e-12 * sum(map(abs, terms))
