"""The search for a Lagrangian's symmetries, narrowed if it grows too large."""

from math import comb

from sympy import Add, Expr, cos, sin

from ivs_core.algebra.degree import polynomial_degree
from ivs_core.algebra.work import attempt
from ivs_core.calculus.generators import Symmetry, energy_symmetry
from ivs_core.detection.determining import (
    Generator,
    Slot,
    reduced_basis,
    slots_up_to,
    solve_for_generators,
)
from ivs_core.detection.flat import flat_slots, galilean, masses_of
from ivs_core.detection.found import Symmetries
from ivs_core.detection.large.motions import MOST_OF_A_KIND, rigid_motions, translations
from ivs_core.detection.naming import components_of, name_generators
from ivs_core.detection.screening import (
    MOST_SLOTS,
    Survivors,
    can_screen,
    flat_survivors,
    survivors,
)
from ivs_core.detection.variation import Density, Variation
from ivs_core.errors import warn
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.parts import holds, part_count, symbols_of
from ivs_core.graph.switches import switches_in
from ivs_core.ring.forms import OutOfReach

# The degree of each attempt, and its allowance of work.
ATTEMPTS = ((2, 50_000_000), (1, 24_000_000), (0, 8_000_000))
_FULL_DEGREE = 2
MOST_VARIABLES = 49
# Past that, a degree is hopeless if the variables times the formulas' parts are more than this.
_LARGEST_BULK = {1: 200_000, 0: 800_000}
_WORK_OF_SCREENING, _WORK_OF_SHIFTS = 150_000, 1_000_000
_WORK_FOR_EACH_PART = 100

Found = tuple[list[Symmetry], list[str]]  # and the names of those for which no B was found


def find_symmetries(lagrangian: Density, highest_degree: int = _FULL_DEGREE) -> Symmetries:
    """A basis of the variational and divergence point symmetries with polynomial generators.

    Each holds for all values of the parameters and keeps the constraints, and is proved in exact
    arithmetic. Those with constant ξ span all such, and so do the affine ones among them.
    """
    if len(lagrangian.jets.dependent) > MOST_VARIABLES:
        return _in_large_system(lagrangian)
    losses: list[str] = []
    for degree, allowance in (each for each in ATTEMPTS if each[0] <= highest_degree):
        try:
            if (found := _search_within(allowance, lagrangian, degree)) is None:
                raise OutOfReach("the equations take too much work")
        except (OutOfReach, RecursionError) as error:
            losses = [f"The search at degree {degree} stopped: {error}."]
        else:
            return _reported(lagrangian, found, degree, losses)
    return _reported(lagrangian, (plain_energy(lagrangian), []), None, losses)


def _reported(
    lagrangian: Density, found: Found, degree: int | None, losses: list[str]
) -> Symmetries:
    """With the reach of a search at this degree, and a warning of any losses."""
    members, left_out = found
    if degree is None:
        reach = "only the translation of the independent variable."
    else:
        reach = _reach(lagrangian, degree)
    if left_out:
        loss = (
            f"Left out, with no closed form found for the boundary term B: {', '.join(left_out)}."
        )
        if switches_in([lagrangian.expression]):  # No B is sought across those.
            reach += f" {loss}"
        else:
            losses = [*losses, loss]
    reach = " ".join([reach, *losses])
    if losses:
        warn(
            f"Some symmetries may be missing. The search covered {reach} To keep a symmetry that "
            "you know, give it to derive as the group."
        )
    return Symmetries(tuple(members), tuple(lagrangian.jets.coordinates), reach)


def _in_large_system(lagrangian: Density) -> Symmetries:
    """The rigid motions, or more where a search at a lower degree is within reach."""
    rigid, count = find_rigid_motions(lagrangian), len(lagrangian.jets.dependent)
    for degree, allowance in ATTEMPTS[1:]:
        if count * _parts(lagrangian) > _LARGEST_BULK[degree]:
            continue
        try:
            found = _search_within(allowance, lagrangian, degree)
        except (OutOfReach, RecursionError):
            continue
        if found is None:
            continue
        members, reach = found[0], _reach(lagrangian, degree)
        if degree == 0:
            members += [each for each in rigid if each.name.startswith(("angular", "boost"))]
            reach += f" Also {rigid.reach}"
        if {each.name for each in members} < {each.name for each in rigid}:
            break  # The quicker test for zero has missed some.
        return Symmetries(tuple(members), rigid.coordinates, reach)
    return rigid


def _parts(lagrangian: Density) -> int:
    return sum(map(part_count, (lagrangian.expression, *lagrangian.constraints)))


def find_rigid_motions(lagrangian: Density) -> Symmetries:
    """The energy, momenta, angular momenta and boosts, in a time that is linear in the size."""
    allowance = ATTEMPTS[-1][1] + _WORK_FOR_EACH_PART * _parts(lagrangian)
    found, jets = attempt(allowance, rigid_motions, lagrangian), lagrangian.jets
    reach = f"the translation of {jets.independent}"
    if found is None:
        reach = f"only {reach}. The search for others took too much work."
    else:
        reach += (
            ", and the translations, boosts and rotations of those sets of coordinates that the "
            f"formula's differences or their names suggest, up to {MOST_OF_A_KIND} of a kind, for "
            "all values of the parameters. No others are sought in so large a system."
        )
    return Symmetries((*plain_energy(lagrangian), *(found or ())), jets.coordinates, reach)


def _search_within(allowance: float, lagrangian: Density, degree: int) -> Found | None:
    """A short cut that fails takes nothing from the allowance of the whole search."""
    if masses := masses_of(lagrangian):
        slots = flat_slots(degree, 1 + len(masses))
        found = attempt(allowance, _flat_short_cut, lagrangian, degree, masses, len(slots))
    else:
        slots, found = None, attempt(allowance, _short_cut, lagrangian, degree)
    return found or attempt(allowance, _search, lagrangian, degree, slots)


def _short_cut(lagrangian: Density, degree: int) -> Found | None:
    """A search that is not over soon goes on with the terms that numbers do not rule out."""
    size = len(lagrangian.jets.names)
    count = size * comb(size + degree, degree)
    if count > MOST_SLOTS or not can_screen(lagrangian):
        return None
    velocities = dict.fromkeys(lagrangian.jets.derivatives(1), 1)
    if polynomial_degree(lagrangian.expression, velocities) == 1:
        return None  # Products of its first integrals are symmetries too, so few terms would go.
    patience: float = _WORK_OF_SCREENING
    if not _is_curved(lagrangian):  # The exact search is then seldom much slower than screening.
        patience = 5 * patience + count**3 / 2000
    if found := attempt(patience, _search, lagrangian, degree):
        return found
    left = survivors(lagrangian, slots_up_to(degree, size))
    return None if left is None else _among(left, lagrangian, degree)


def _flat_short_cut(
    lagrangian: Density, degree: int, masses: dict[int, Expr], slot_count: int
) -> Found | None:
    """Screening, if that is likely to be quicker. Known motions may be all that it leaves."""
    unknowns = slot_count / 2 if degree else slot_count
    # Both estimates are fitted to chains and to systems of bodies.
    screening_work = _WORK_OF_SCREENING + unknowns**2 / 2 + unknowns**3 / 2000
    if unknowns > MOST_SLOTS or screening_work > 5 * _parts(lagrangian) ** 2:
        return None
    if (left := flat_survivors(lagrangian, degree)) is None:
        return None
    if degree and len(known := galilean(left.axes, masses)) == left.dimension:
        variation = Variation(lagrangian, complete=degree == _FULL_DEGREE)
        members, _ = _proved(reduced_basis(variation, known), variation, lagrangian.jets)
        if len(members) == left.dimension:
            return members, []
    saves_little = degree and 2 * len(left.slots) > slot_count
    return None if saves_little else _among(left, lagrangian, degree)


def _among(left: Survivors, lagrangian: Density, degree: int) -> Found | None:
    """None if it finds too few: a term with a tiny coefficient may have been overlooked."""
    plain = plain_energy(lagrangian)
    if left.axes and len(plain) + len(left.axes) == left.dimension:
        plain += attempt(_WORK_OF_SHIFTS, translations, lagrangian, left.axes) or ()
    if len(plain) == left.dimension:
        return plain, []
    members, left_out = _search(lagrangian, degree, left.slots)
    return (members, left_out) if len(members) + len(left_out) == left.dimension else None


def _is_curved(lagrangian: Density) -> bool:
    """Whether angles and velocities share a term, which makes the exact equations long."""
    terms = Add.make_args(lagrangian.expression)
    return any(holds(term, sin, cos) and lagrangian.jets.order_of(term) for term in terms)


def _search(lagrangian: Density, degree: int, slots: list[Slot] | None = None) -> Found:
    variation = Variation(lagrangian, complete=degree == _FULL_DEGREE)
    slots = slots or slots_up_to(degree, len(lagrangian.jets.names), variation)
    for basis in solve_for_generators(variation, slots):
        members, left_out = _proved(basis, variation, lagrangian.jets)
        if not left_out:
            break
    return members, left_out


def _proved(basis: list[Generator], variation: Variation, jets: JetSpace) -> Found:
    members, left_out = [], []
    for name, generator in name_generators(basis, jets.names).items():
        components = components_of(generator, jets)
        forms = [variation.read(component) for component in components]
        boundary = variation.boundary_term(variation.of_lagrangian(forms))
        if boundary is not None and all(map(variation.vanishes, variation.of_constraints(forms))):
            members.append(Symmetry(name, components, boundary))
        else:
            left_out.append(name)
    return members, left_out


def plain_energy(lagrangian: Density) -> list[Symmetry]:
    """The one symmetry that needs no algebra, if the independent variable is absent."""
    jets = lagrangian.jets
    if any(
        jets.x in symbols_of(formula)
        for formula in (lagrangian.expression, *lagrangian.constraints)
    ):
        return []
    return [energy_symmetry(jets)]


def _reach(lagrangian: Density, degree: int) -> str:
    reach = (
        f"variational and divergence point symmetries with polynomial generators up to degree "
        f"{degree} in ({', '.join(lagrangian.jets.names)}), for all values of the parameters"
    )
    if lagrangian.constraints:
        reach += ", that keep the constraints"
    return f"{reach}." if degree == _FULL_DEGREE else f"{reach}, by a test that can miss some."
