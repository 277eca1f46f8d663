"""A derived scheme's discrete Lagrangian and its constraints, in named invariants."""

from __future__ import annotations

from sympy import Add, Expr, Mul, S, Symbol

from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.galerkin.rule import Galerkin
from ivs_core.discrete.rules.rule import Rule
from ivs_core.display.layout import Note, Row, Section
from ivs_core.display.naming import Vocabulary, abbreviate
from ivs_core.display.points import HALFWAY, length, midpoint
from ivs_core.display.stages import StageSums
from ivs_core.display.terms import positive_first, terms_of
from ivs_core.formulas.indexed import places

_LONGEST = 900
# By the first letter of the multiplier's name.
_HEADINGS = {"λ": "Mesh constraint", "Λ": "Constraints", "μ": "Normalization equations"}


class NamedLagrangian:
    """`terms` sum to L without Δζ, in the names that `definitions` explain."""

    def __init__(
        self, discretization: Discretization, written: WrittenAction, words: Vocabulary
    ) -> None:
        self.discretization, rule = discretization, discretization.rule
        framing, self._h, self._words = discretization.framing, written.h, words
        self.symbol = Symbol(f"{words.fresh('L', 'Ld')}[0]")
        self.frame_unknowns = [s for s in written.local_unknowns if s.name.startswith("ρ")]
        constraints = _constraints(rule, written, self.frame_unknowns)
        parts = [rule.formula]
        if isinstance(rule, Galerkin):
            parts = [Add(*framing.zeta), *framing.origin, *framing.edges[0]]
        named, self.definitions = abbreviate(
            [*parts, *constraints.values()], discretization.stencil, framing.edges[0][0], words
        )
        self._constraints = dict(zip(constraints, named[len(parts) :], strict=True))
        self.terms = [term for term in terms_of(named[0]) if term != 0]
        self._rows = [
            Row(each.symbol, positive_first(each.value.as_ordered_terms()))
            for each in self.definitions
        ]
        self._notes: list[Note] = []
        self._heading = "Discrete Lagrangian"
        if isinstance(rule, Galerkin):
            count = "its one stage" if rule.lanes == 1 else f"{rule.lanes} stages"
            self._heading += f": the Galerkin rule of order {rule.order}, in sums over {count}"
            size = len(framing.origin)
            origin, edge = tuple(named[1 : size + 1]), tuple(named[size + 1 : 2 * size + 1])
            stages = StageSums(discretization, origin, edge, written.h, words)
            self.terms = stages.terms[:1] + self.terms + stages.terms[1:]
            self._rows, self._notes = stages.rows + self._rows, stages.notes
        self.terms += [multiplier * each for multiplier, each in self._constraints.items()]
        self._shown = [*self.terms, *(term for row in self._rows for term in row.terms)]
        self.readable = length(*self._shown) <= _LONGEST

    def sections(self) -> list[Section]:
        heading = self._heading
        if not self.readable:
            where = "is too long to read; scheme.lagrangian.expression has it."
            return [Section(heading, [Note([self.symbol, where])])]
        zeta, remarks = self._zeta()
        rows = [Row(self.symbol, self.terms + zeta), *self._rows]
        notes = [*self._notes, *self._notation(), *remarks]
        return [Section(heading, [*rows, *notes]), *self._constraint_sections()]

    def _notation(self) -> list[Note]:
        found = [stem for stem, _ in places(*self._shown).values()]
        names = self.discretization.jets.names
        name = next((name for name in names[::-1] if name + HALFWAY in found), names[0])
        here, there = Symbol(f"{name}[0]"), Symbol(f"{name}[1]")
        parts: list[str | Expr] = [Symbol(f"Δ{name}[0]"), "is", there, "−", here]
        if name + HALFWAY in found:
            parts += [",", midpoint(name, 0), "is their mean"]
        notes = [Note([*parts, ", and so on."])]
        if self.frame_unknowns:
            listed = [part for unknown in self.frame_unknowns for part in (unknown, ",")]
            notes.append(Note(["Each step solves for its frame:", *listed[:-1], "."]))
        return notes

    def _zeta(self) -> tuple[list[Expr], list[Note]]:
        if all(symmetry.kind == "variational" for symmetry in self.discretization.symmetries):
            return [], []
        name, count = self._words.fresh("ζ", "χ"), self.discretization.stencil.edge_count
        note = Note([Symbol(name), "takes up the divergence terms, and enters no equation."])
        return [Symbol(f"Δ{name}[{j}]") / count for j in range(count)], [note]

    def _constraint_sections(self) -> list[Section]:
        sections = []
        if not self.discretization.mesh.is_constrained:
            varied = [self.discretization.jets.x, "is varied like the other coordinates."]
            sections.append(Section("Free mesh", [Note(varied)]))
        for letter, heading in _HEADINGS.items():
            rows = [
                self._solved(multiplier, constraint)
                for multiplier, constraint in self._constraints.items()
                if multiplier.name.startswith(letter)
            ]
            sections += [Section(heading, rows)] if rows else []
        return sections

    def _solved(self, multiplier: Symbol, constraint: Expr) -> Row:
        spacing, step = constraint.as_independent(self._h, as_Add=True)
        if step == 0:
            return Row(S.Zero, terms_of(constraint), multiplier)
        return Row(spacing, [-step], multiplier)


def _constraints(
    rule: Rule, written: WrittenAction, frame_unknowns: list[Symbol]
) -> dict[Symbol, Expr]:
    """What each multiplier holds at zero, apart from those of a rule's stages."""
    found = {}
    multipliers = set(written.local_unknowns) - set(frame_unknowns)
    letters = "λΛμ"
    if isinstance(rule, Galerkin):
        letters = "μ" if written.mesh.varies_x else "λμ"
    for term in written.terms[1:]:
        multiplier = next(f for f in Mul.make_args(term) if f in multipliers)
        if multiplier.name[0] in letters:
            found[multiplier] = term.xreplace({multiplier: S.One})
    return found
