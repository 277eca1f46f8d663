"""Turns formulas into forms, so that equal functions share their atoms."""

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import reduce
from math import gcd, lcm

import sympy

from ivs_core.algebra.work import VISIT, paid
from ivs_core.graph.parts import distinct_parts
from ivs_core.graph.special.classes import SPECIAL
from ivs_core.ring.atoms import Atom, ChainRule, Ring
from ivs_core.ring.forms import (
    Form,
    OutOfReach,
    add,
    factors,
    monomial,
    multiply,
    number,
    power,
    scaled,
)
from ivs_core.ring.functions import (
    OPAQUE,
    elementary,
    is_high_power,
    primitive,
    summands,
)
from ivs_core.ring.phases import Phases
from ivs_core.ring.splitting import Splitter

# exp(a·u) and exp(b·u) are powers of one atom if those powers stay below this; so for angles.
_MAX_MULTIPLE = 24
_MAX_CONSTRAINED_MULTIPLE = 6  # a Gröbner basis grows much faster with the degree


class Reader:
    """Reads formulas into a ring. Those given at the start fix the atoms' common measures."""

    def __init__(self, ring: Ring, formulas: Iterable[sympy.Expr], constrained: bool) -> None:
        self.ring = ring
        self._largest_multiple = _MAX_CONSTRAINED_MULTIPLE if constrained else _MAX_MULTIPLE
        self._forms: dict[sympy.Expr, Form] = {}
        self._measures: dict[Hashable, list[list[Fraction]]] = {}
        self._degrees: dict[sympy.Expr, int] = {}
        self._phases = Phases(ring.atoms[i].expression for i in range(ring.variable_count))
        self._high_powers: dict[sympy.Expr, int] = {}
        formulas = [paid(elementary(formula), 5 * VISIT) for formula in formulas]
        # The domain of one branch says nothing of the others.
        self._split = Splitter(formula for formula in formulas if not formula.has(sympy.sign))
        for formula in formulas:
            for node in distinct_parts(self._split(formula)):
                self._survey(node)

    def __call__(self, formula: sympy.Expr) -> Form:
        return self._read(self._split(elementary(formula)))

    def _survey(self, node: sympy.Expr) -> None:
        if isinstance(node, sympy.exp | sympy.sin | sympy.cos):
            parts = summands if node.func is sympy.exp else self._phases.summands
            for multiple, term in parts(node.args[0]):
                self._measure((node.func is sympy.exp, term), multiple)
        elif node.is_Pow:
            for multiple, term in summands(node.exp):
                if term != 1 or multiple.denominator > _MAX_MULTIPLE:
                    self._measure((node.base, term), multiple % 1 if term == 1 else multiple)
                elif multiple.denominator > 1:
                    base = primitive(node.base)[1]
                    self._degrees[base] = lcm(self._degrees.get(base, 1), multiple.denominator)

    def _measure(self, key: Hashable, multiple: Fraction) -> Fraction:
        """The largest number that divides this multiple and those akin to it."""
        families = self._measures.setdefault(key, [])
        for family in families:
            members = [*family, abs(multiple)]
            unit = Fraction(
                gcd(*(m.numerator for m in members)), lcm(*(m.denominator for m in members))
            )
            if max(members) <= self._largest_multiple * unit:
                family += {abs(multiple)}.difference(family)
                return unit
        families.append([abs(multiple)])
        return abs(multiple)

    def _read(self, node: sympy.Expr) -> Form:
        if node not in self._forms:
            self._forms[node] = self._translate(node)
        return self._forms[node]

    def _translate(self, node: sympy.Expr) -> Form:
        if node.is_Rational:
            return {0: number(Fraction(node.p, node.q))} if node else {}
        if node is sympy.E:
            return self._exponential(sympy.S.One)
        if node.is_Symbol or node.is_NumberSymbol:
            return {monomial(self.ring.adjoin(node, Atom(node))): 1}
        if node.is_Add:
            return add(*map(self._read, node.args))
        if node.is_Mul:
            return reduce(multiply, map(self._read, node.args))
        if node.is_Pow:
            parts = (self._power(node.base, *part) for part in summands(node.exp))
            return reduce(multiply, parts, {0: 1})
        if isinstance(node, sympy.exp):
            return self._exponential(node.args[0])
        if isinstance(node, sympy.cos | sympy.sin):
            return self._cosine_and_sine(node.args[0])[isinstance(node, sympy.sin)]
        if isinstance(node, sympy.sign):
            return self._sign(node.args[0])
        if isinstance(node, (*OPAQUE, sympy.DiracDelta)):
            places = range(1, 2 + isinstance(node, sympy.atan2))
            arguments = node.args[: len(places)]
            return self._atom(
                node, arguments, lambda _: [self._read(node.fdiff(k)) for k in places]
            )
        if isinstance(node, SPECIAL):
            varying = {
                k: each
                for k, each in enumerate(node.args, 1)
                if self.ring.variables_of(self._read(each))
            }
            return self._atom(
                node, varying.values(), lambda _: [self(node.fdiff(k)) for k in varying]
            )
        raise OutOfReach(f"it does not know {type(node).__name__}")

    def _atom(
        self,
        expression: sympy.Expr,
        arguments: Iterable[sympy.Expr],
        partials: Callable[[Form], list[Form]],
        degree: int = 0,
        base: Form | None = None,
    ) -> Form:
        """The atom for a function; `partials` gives its derivatives from the atom itself."""
        inner = [self._read(argument) for argument in arguments]

        def chain_rule() -> ChainRule:
            return list(zip(partials(form), inner, strict=True))

        atom = Atom(expression, self.ring.variables_of(*inner), chain_rule, degree, base or {})
        form: Form = {monomial(self.ring.adjoin((expression, degree), atom)): 1}
        return form

    def _sign(self, argument: sympy.Expr) -> Form:
        # The jump is an atom too, so a generator that moves it is no symmetry.
        jump = 2 * sympy.DiracDelta(argument, evaluate=False)
        sign = sympy.sign(argument, evaluate=False)
        return self._atom(sign, [argument], lambda _: [self._read(jump)], 2, {0: 1})

    def _exponential(self, argument: sympy.Expr) -> Form:
        result: Form = {0: 1}
        for multiple, term in summands(argument):
            unit = self._measure((True, term), multiple)
            inner = sympy.Rational(unit) * term
            atom = self._atom(sympy.exp(inner), [inner], lambda itself: [itself])
            result = multiply(result, power(atom, int(multiple / unit)))
        return result

    def _cosine_and_sine(self, argument: sympy.Expr) -> tuple[Form, Form]:
        cosine: Form = {0: 1}
        sine: Form = {}
        for multiple, term in self._phases.summands(argument):
            unit = self._measure((False, term), multiple)
            c, s = self._angle(sympy.Rational(unit) * term)
            s = scaled(s, 1 if multiple > 0 else -1)
            for _ in range(int(abs(multiple) / unit)):
                cosine, sine = (
                    add(multiply(cosine, c), scaled(multiply(sine, s), -1)),
                    add(multiply(sine, c), multiply(cosine, s)),
                )
        return cosine, sine

    def _angle(self, angle: sympy.Expr) -> tuple[Form, Form]:
        # SymPy would turn an angle with a phase into another, whose phase leads back to this one.
        cos, sin = (f(angle, evaluate=not angle.is_Add) for f in (sympy.cos, sympy.sin))
        if not (isinstance(cos, sympy.cos) and isinstance(sin, sympy.sin)):
            return self._read(cos), self._read(sin)
        cosine = self._atom(cos, [angle], lambda _: [scaled(sine, -1)])
        square = add({0: 1}, scaled(power(cosine, 2), -1))
        sine: Form = self._atom(sin, [angle], lambda _: [cosine], 2, square)
        return cosine, sine

    def _power(self, base: sympy.Expr, multiple: Fraction, term: sympy.Expr) -> Form:
        """base ** (multiple · term)."""
        if term != 1:
            return self._transcendental_power(base, multiple, term)
        if multiple.denominator > _MAX_MULTIPLE:
            whole = self._radical(base, Fraction(multiple // 1))
            return multiply(whole, self._transcendental_power(base, multiple % 1, term))
        squares = sympy.Mul.make_args(base)
        if all(f.is_Pow and f.exp.is_even and f.exp * multiple == 1 for f in squares):
            # sqrt(u²) has a kink, which a root's derivative would not see.
            return reduce(
                multiply, (multiply(self._read(f.base), self._sign(f.base)) for f in squares)
            )
        return self._radical(base, multiple)

    def _transcendental_power(self, base: sympy.Expr, multiple: Fraction, term: sympy.Expr) -> Form:
        unit = self._measure((base, term), multiple)
        exponent = sympy.Rational(unit) * term

        def partials(itself: Form) -> list[Form]:
            rates = exponent / base, sympy.log(base) if exponent.free_symbols else sympy.S.Zero
            return [multiply(itself, self._read(rate)) for rate in rates]

        atom = self._atom(base**exponent, [base, exponent], partials)
        return power(atom, int(multiple / unit))

    def _radical(self, base: sympy.Expr, exponent: Fraction) -> Form:
        form = self._read(base)
        if exponent.denominator == 1 and is_high_power(len(form) or 1, abs(int(exponent))):
            return self._high_power(base, int(exponent))
        return self._low_power(base, exponent)

    def _high_power(self, base: sympy.Expr, exponent: int) -> Form:
        """An atom for the first such power of the base, times the low power that is left."""
        first = self._high_powers.setdefault(base, abs(exponent))
        count = round(exponent / first)
        if is_high_power(len(self._read(base)), abs(exponent - count * first)):
            first, count = abs(exponent), exponent // abs(exponent)
        atom = self._atom(
            base**first, [base], lambda itself: [multiply(itself, self._read(first / base))]
        )
        return multiply(
            power(atom, count), self._low_power(base, Fraction(exponent - count * first))
        )

    def _low_power(self, base: sympy.Expr, exponent: Fraction) -> Form:
        form = self._read(base)
        if exponent.denominator == 1 and (exponent >= 0 or len(form) == 1):
            return power(form, int(exponent))
        if not form:
            raise OutOfReach(f"{base} is zero")
        content, base = primitive(base)
        # 1/(x − y) and 1/(y − x) are one atom.
        flipped = -base in self._degrees or base.could_extract_minus_sign()
        if flipped and exponent.denominator == 1 and base not in self._degrees:
            content, base = -content, -base
        result: Form = {0: 1}
        if exponent.denominator == 1:
            result = {0: number(Fraction(content.p, content.q) ** exponent.numerator)}
        else:
            for prime, count in sorted(sympy.factorrat(content, limit=10_000).items()):
                result = multiply(result, self._root(sympy.Integer(prime), count * exponent))
        return result if base == 1 else multiply(result, self._root(base, exponent))

    def _root(self, base: sympy.Expr, exponent: Fraction) -> Form:
        form = self._read(base)
        if exponent.denominator == 1 and not any(map(factors, form)):
            return power(form, int(exponent))
        degree = lcm(self._degrees.get(base, 1), exponent.denominator)
        atom = self._atom(
            base ** sympy.Rational(1, degree),
            [base],
            lambda itself: [scaled(power(itself, 1 - degree), number(Fraction(1, degree)))],
            degree,
            form,
        )
        return power(atom, int(exponent * degree))
