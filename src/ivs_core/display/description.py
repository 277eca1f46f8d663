"""A derived scheme as one would print it: in differences and named invariants."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sympy import Add, Expr, Mul, S, Symbol

from ivs_core.algebra.derivation import derivative_along
from ivs_core.calculus.generators import Symmetry
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.discrete.stencil import Vector, plus
from ivs_core.discrete.symbolic.gradient import Gradient
from ivs_core.display.collocation import collocation_sections
from ivs_core.display.lagrangian import NamedLagrangian
from ivs_core.display.latex import as_latex
from ivs_core.display.layout import INDEX_LETTERS, Note, Partial, Row, Section
from ivs_core.display.model import model_sections
from ivs_core.display.naming import Vocabulary, through
from ivs_core.display.outline import MOST_WRITTEN_OUT, outline
from ivs_core.display.points import length, moving_point
from ivs_core.display.terms import terms_of
from ivs_core.display.text import as_text
from ivs_core.first_use import built_once
from ivs_core.formulas.indexed import at_point, edge_symbols, places, point_symbols

# In symbols and numbers: about a page for a section, and a few lines for a quantity.
_LONGEST_SECTION, _LONGEST_QUANTITY = 700, 120


def describe(discretization: Discretization, latex: bool = False) -> str:
    """The discrete Lagrangian, the constraints, the equations and the conserved quantities."""
    is_large = len(discretization.jets.dependent) > MOST_WRITTEN_OUT
    if is_large:
        sections, index, step = outline(discretization), INDEX_LETTERS[0], Symbol("h")
    elif isinstance(discretization.rule, Collocation):
        sections, words, step = collocation_sections(discretization)
        index = words.fresh(*INDEX_LETTERS)
    else:
        sections, index, step = _stencil_sections(discretization)
    if discretization.mesh.chooses_steps:
        sections.append(_choice_of_steps(step))
    sections += [] if is_large else model_sections(discretization)
    if dropped := discretization.not_kept:
        notes = [Note([f"{name}: {reason}"]) for name, reason in dropped.items()]
        sections.append(Section("Symmetries that were found and are not kept", notes))
    return (as_latex if latex else as_text)(sections, index)


def _choice_of_steps(h: Symbol) -> Section:
    how = (
        "is chosen anew for each step, from an estimate of that step's error. It is held fixed "
        "when the step's Lagrangian is varied."
    )
    return Section("Steps", [Note([h, how])])


def _stencil_sections(discretization: Discretization) -> tuple[list[Section], str, Symbol]:
    written = discretization.written_action()
    local = (stem for stem, _ in places(*written.local_unknowns).values())
    words = Vocabulary(
        [*discretization.jets.names, *discretization.parameters, written.h.name, *local]
    )
    index = words.fresh(*INDEX_LETTERS)
    lagrangian = NamedLagrangian(discretization, written, words)
    variation = _Variation(lagrangian, words)
    return [*lagrangian.sections(), variation.equations(), *variation.conserved()], index, written.h


class _Variation:
    """Derivatives are written out where they are short, and otherwise left as ∂L/∂z."""

    def __init__(self, lagrangian: NamedLagrangian, words: Vocabulary) -> None:
        self._lagrangian, self._words = lagrangian, words
        self._discretization = discretization = lagrangian.discretization
        self._names, self._width = discretization.jets.names, discretization.stencil.edge_count + 1
        self._any = words.fresh("z", "w", "q", "v")

    def _derivative(self, field: dict[Symbol, Expr]) -> Expr:
        extended = through(self._lagrangian.definitions, field, self._width)
        return derivative_along(Add(*self._lagrangian.terms), extended)

    @built_once
    def _gradient(self) -> Gradient | None:
        if self._discretization.rule.formula is None or not self._lagrangian.readable:
            return None
        return Gradient(
            [
                tuple(self._derivative(moving_point(name, j)) for name in self._names)
                for j in range(self._width)
            ]
        )

    def _formal(self, names: Sequence[str]) -> Gradient:
        points = [point_symbols(names, j) for j in range(self._width)]
        return Gradient([tuple(Partial(self._lagrangian.symbol, z) for z in p) for p in points])

    def equations(self) -> Section:
        heading, frame = "Equations", self._lagrangian.frame_unknowns
        if self._gradient is not None:
            by_frame = [self._derivative({unknown: S.One}) for unknown in frame]
            labels = [*point_symbols(self._names, 0), *frame]
            rows = _short(
                Row(S.Zero, terms_of(expression), label)
                for label, expression in zip(
                    labels, [*self._gradient.euler(), *by_frame], strict=True
                )
            )
            if rows:
                return Section(f"{heading}, by the variable that is varied", rows)
        (euler,) = self._formal([self._any]).euler()
        lines: list[Row | Note] = [
            Note(["Written out, they are too long to read; scheme.equations has them."]),
            Row(S.Zero, terms_of(euler), f"for each coordinate {self._any}"),
        ]
        if frame or self._discretization.rule.formula is None:
            name = self._words.fresh("y", "w", "v", "s")
            local = Partial(self._lagrangian.symbol, Symbol(f"{name}[0]"))
            lines.append(Row(S.Zero, [local], f"for each unknown {name} of the step"))
        return Section(heading, lines)

    def conserved(self) -> list[Section]:
        heading, names, symmetries = (
            "Conserved quantities",
            self._names,
            self._discretization.symmetries,
        )
        if not symmetries:
            return [Section(heading, [Note(["None: the scheme keeps no symmetry."])])]
        stem = self._words.fresh("p", "π", "m")
        symbols = [Symbol(f"{self._words.fresh(f'{stem}_{name}')}[0]") for name in names]
        needed = [any(each.generator[i] != 0 for each in symmetries) for i in range(len(names))]
        definitions: Sequence[Row | Note] = ()
        if self._gradient is not None:
            momenta = self._gradient.momenta()
            totals = zip(symbols, plus(*momenta), needed, strict=True)
            definitions = _short(Row(p, terms_of(total)) for p, total, used in totals if used)
        if not definitions:
            momenta = self._formal(names).momenta()
            (total,) = plus(*self._formal([self._any]).momenta())
            generic = self._words.fresh(f"{stem}_{self._any}")
            label = f"for each coordinate {self._any}"
            definitions = [Row(Symbol(f"{generic}[0]"), terms_of(total), label)]
        lines: list[Row | Note] = []
        for symmetry in symmetries:
            terms = self._quantity(symmetry, symbols, momenta)
            lines.append(
                Row(None, terms, symmetry.name)
                if length(*terms) <= _LONGEST_QUANTITY
                else Note([f"{symmetry.name}: too long to read; scheme.conserved has it."])
            )
        return [Section("Momenta", definitions), Section(heading, lines)]

    def _quantity(
        self, symmetry: Symmetry, symbols: Sequence[Symbol], momenta: Sequence[Vector]
    ) -> list[Expr]:
        """Noether's sum, as p·Q(z[0]) + Σⱼ momenta[j]·(Q(z[j]) − Q(z[0])) − the mean of B."""
        names, count = self._names, len(momenta)
        first = [at_point(component, names, 0) for component in symmetry.generator]
        turns = []
        for j in range(1, count):
            point = plus(point_symbols(names, 0), *(edge_symbols(names, m) for m in range(j)))
            there = dict(zip(self._discretization.jets.coordinates, point, strict=True))
            for component, start, part in zip(symmetry.generator, first, momenta[j], strict=True):
                turns.append((component.xreplace(there) - start).expand() * part)
        boundary = Add(*(at_point(symmetry.boundary, names, j) for j in range(count))) / count
        groups = [Add(*map(Mul, first, symbols)), Add(*turns), -boundary]
        return [term for group in groups for term in terms_of(group) if term != 0] or [S.Zero]


def _short(rows: Iterable[Row]) -> list[Row]:
    """All the rows, or none if they are too long to read."""
    kept, total = [], 0
    for row in rows:
        kept.append(row)
        if (total := total + length(*row.terms)) > _LONGEST_SECTION:
            return []
    return kept
