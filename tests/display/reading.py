"""Reads a description's text back into SymPy, as a person with its definitions would."""

import re
from functools import cache

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from sympy import Float, S, Symbol

import ivs_core as ivs
from ivs_core.formulas.formula import read_formula

TOKEN = r"([^\s()*/+^∂-]+?)\[([^\]]*)\]"


class Reader:
    def __init__(self, scheme):
        self.scheme, self.sections = scheme, {}
        self.value = cache(self.value)  # Or each use of a name would read its definition again.
        for block in scheme.describe().split("\n\n"):
            heading, *lines = re.sub(r"\n {6}", " ", block).split("\n  ")
            self.sections[re.match(r"[\w ]+", heading)[0]] = lines
            if stages := re.search(r"(\d+) stages", heading):
                self.stages = int(stages[1])
                self.coefficients = coefficients(self.stages)
        self.name, self.index = re.match(TOKEN, self.sections["Discrete Lagrangian"][0]).groups()
        self.definitions = {}
        for line in self.sections["Discrete Lagrangian"] + self.sections.get("Momenta", []):
            for row in self.for_each_coordinate(line):
                if found := re.fullmatch(TOKEN + " = (.*)", row):
                    assert found[1] not in (*self.definitions, *scheme.coordinates)
                    self.definitions[found[1]] = found[3]

    def for_each_coordinate(self, line):
        general = re.fullmatch(r"for each coordinate (\w): (.*)", line)
        if not general:
            return [line]
        return [general[2].replace(f"{general[1]}[", f"{z}[") for z in self.scheme.coordinates]

    def formula(self, text):
        if sum_ := re.search(r"Σ_(\w)\(", text):
            depths = np.cumsum([(c == "(") - (c == ")") for c in text[sum_.end() - 1 :]])
            end = sum_.end() - 1 + int(np.argmax(depths == 0))
            terms = (at_stage(text[sum_.end() : end], sum_[1], n) for n in range(self.stages))
            return self.formula(f"{text[: sum_.start()]}({' + '.join(terms)}{text[end:]}")
        values = {}

        def standing_for(value):
            values[Symbol(f"v{len(values)}")] = value
            return f"v{len(values) - 1}"

        def derivative(m):
            return standing_for(self.value(m[1], m[2]).diff(self.value(m[3], m[4])))

        text = re.sub(f"∂{TOKEN}/∂{TOKEN}", derivative, text)
        text = re.sub(TOKEN, lambda m: standing_for(self.value(m[1], m[2])), text)
        names = [*map(str, values), *self.scheme.parameters]
        step = "h_" if "h" in names else "h"
        return read_formula(text, [*names, step]).xreplace(values)

    def value(self, stem, subscript):
        first, *stage = subscript.split(",")
        if not first.startswith(self.index):
            return Float(self.coefficients[stem][tuple(map(int, subscript.split(",")))])
        offset = first.removeprefix(self.index) or "0"
        if offset.endswith("/2"):
            k = int(offset[:-2]) // 2
            return (Symbol(f"{stem}[{k}]") + Symbol(f"{stem}[{k + 1}]")) / 2
        if stem in self.definitions:
            text = self.definitions[stem]
            value = self.formula(at_stage(text, "i", stage[0]) if stage else text)
        elif stem == "Δζ":
            value = S.Zero
        elif stem[0] == "Δ":
            value = ivs.forward_difference(Symbol(f"{stem[1:]}[0]"))
        else:
            number = int(stage[0]) + 1 if stage else ""
            value = Symbol(f"{stem[0]}{number}{stem[1:]}[0]")
        return ivs.shift(value, int(offset))

    def equations(self):
        """Those that are written out, by the name of the variable that is varied."""
        found = {}
        for heading in ("Equations", "Mesh constraint", "Constraints", "Normalization equations"):
            for line in self.sections.get(heading, []):
                if row := re.fullmatch(TOKEN + ": (.*) = (.*)", line):
                    left, right = self.formula(row[3]), self.formula(row[4])
                    found[row[1]] = right if left == 0 else left - right
                elif line.startswith("for each coordinate"):
                    rows = (self.formula(row[4:]) for row in self.for_each_coordinate(line))
                    found |= zip(self.scheme.coordinates, rows, strict=True)
        return found

    def conserved(self):
        rows = (line.split(": ") for line in self.sections["Conserved quantities"])
        return {name: self.formula(text) for name, text in rows if not text.endswith(".")}


def at_stage(text, letter, number):
    return re.sub(rf"(?<=[\[,]){letter}(?=[\],])", str(number), text)


def coefficients(stages):
    """By the names in a description, from what its notes say of them."""
    legendre = Legendre.basis(stages, domain=[0, 1])
    nodes, lobatto = legendre.roots(), np.r_[0, legendre.deriv().roots()]
    basis = [Polynomial.fromroots(np.delete(nodes, j)) for j in range(stages)]
    integrals = [(p / p(node)).integ() for p, node in zip(basis, nodes, strict=True)]
    a, b, e = (np.array([p(ends) for p in integrals]).T for ends in (nodes, 1.0, lobatto))
    return {"a": a, "b": b, "c": nodes, "d": lobatto, "e": e}
