"""A recursive-descent parser of mathematics. Nothing in the text is ever run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [superscript | "^" signed]
atom    = number | "(" sum ")" | function [primes] "(" sum {"," sum} ")"
          | name [primes | "[" index "]"]

The arguments of Piecewise are cases:

case      = "(" sum "," condition ")"
condition = clause {"|" clause}
clause    = test {"&" test}
test      = {"~"} ("True" | "False" | [connective] "(" condition {"," condition} ")"
            | sum relation sum {relation sum})
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import sympy
from sympy import Basic, Expr, Rational, S

from ivs_core.formulas import arithmetic
from ivs_core.formulas.arithmetic import multiply, power
from ivs_core.formulas.functions import function_named, is_function, require_arguments
from ivs_core.formulas.limits import MAX_NESTING, Refusal
from ivs_core.formulas.scope import PI_SPELLINGS, Scope
from ivs_core.formulas.sums.text import LongSums
from ivs_core.formulas.tokens import Token, tokenize
from ivs_core.graph.kinks import CONNECTIVES, RELATIONS, Case
from ivs_core.graph.tables import Table

# Factors are multiplied as late as possible. Taken two at a time, SymPy would spread the 2 of
# 2*(a + b)*c over the sum, and a written formula would not read back as it was.
Factors = list[Expr]
Parsed = TypeVar("Parsed")

_TRUTHS = {"True": S.true, "False": S.false}
_CONNECTIVES = {kind.__name__: kind for kind in CONNECTIVES}
_AFTER_CONDITION = ("&", "|", ",", ")", "")
_CASES = "Piecewise((a, x < 0), (b, True))"
_BARS = "Write an absolute value as abs(x)."


def parse(text: str, scope: Scope, *, piecewise: bool, equation: bool) -> Expr:
    """The expression of a text. With `equation`, a = b is read as a − b."""
    return _Parser(text, scope, piecewise).whole(equation)


@contextmanager
def _blaming(token: Token) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        if refusal.position is None:
            refusal.position = token.position
        raise


class _Parser:
    def __init__(self, text: str, scope: Scope, piecewise: bool) -> None:
        self.tokens = list(tokenize(text))
        self.index = 0
        self.nesting = 0
        self.scope = scope
        self.piecewise = piecewise
        self.terms = LongSums(self.tokens, scope)

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        token = self.next
        self.index += token.kind != "end"
        return token

    def accept(self, *signs: str) -> Token | None:
        return self.take() if self.next.kind == "sign" and self.next.text in signs else None

    def nested(self, rule: Callable[[], Parsed]) -> Parsed:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            reason = f"it nests more than {MAX_NESTING} levels deep. Multiply some brackets out."
            raise Refusal(reason, self.next.position)
        parsed = rule()
        self.nesting -= 1
        return parsed

    def whole(self, equation: bool) -> Expr:
        if self.next.kind == "end":
            raise Refusal("it is empty.")
        if not equation and self.next.kind == "name" and self.tokens[self.index + 1].text == "=":
            self.take()  # In "L = ...", the fault is the sign, and not that L is undeclared.
            raise self.unexpected()
        expr = self.expression()
        if equation and self.accept("="):
            if self.next.text == "=":
                raise Refusal("an equation has a single '=', as in x = 1.", self.next.position)
            expr = arithmetic.add([expr, -self.expression()])
        if equation and self.next.text in RELATIONS:
            reason = "it must be an equation, such as x^2 + y^2 = 1, and not an inequality."
            raise Refusal(reason, self.next.position)
        if self.next.kind != "end":
            raise self.unexpected()
        return expr

    def expression(self) -> Expr:
        with _blaming(self.next):
            return multiply(self.sum())

    def sum(self) -> Factors:
        first, terms = self.product(), []
        while self.next.kind == "sign" and self.next.text in "+-":
            terms += self.term()  # the sign is the product's first factor
        return [arithmetic.combine([multiply(first).as_coeff_Mul(), *terms])] if terms else first

    def term(self) -> list[tuple[Rational, Expr]]:
        """A product in a sum, as rational multiples of what it adds."""
        if (shaped := self.terms.at(self.index)) is None:
            return [multiply(self.product()).as_coeff_Mul()]

        def build() -> Expr:
            factors = self.product()
            if self.index != shaped.end:
                raise self.unexpected()
            return multiply([1 / shaped.coefficient, *factors])

        term = self.terms.templates.term((self.nesting, shaped.shape), shaped.symbols, build)
        self.index = shaped.end
        parts = (part.as_coeff_Mul() for part in sympy.Add.make_args(term))
        return [(own * shaped.coefficient, part) for own, part in parts]

    def product(self) -> Factors:
        factors = self.signed()
        while operator := self.accept("*", "/"):
            operand = self.signed()
            if operator.text == "/":
                with _blaming(operator):
                    operand = list(map(arithmetic.reciprocal, operand))
            factors += operand
        return factors

    def signed(self) -> Factors:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign.text == "-"
        factors = self.atom()
        with _blaming(self.next):
            if self.next.kind == "superscript":
                factors = [power(multiply(factors), arithmetic.number(self.take().text))]
            elif self.accept("^"):
                factors = [power(multiply(factors), multiply(self.nested(self.signed)))]
        return [S.NegativeOne, *factors] if negative else factors

    def atom(self) -> Factors:
        with _blaming(self.next):
            if opening := self.accept("("):
                factors = self.nested(self.sum)
                self.close(opening)
                return factors
            if self.accept("√"):
                return [power(multiply(self.nested(self.atom)), S.Half)]
            token = self.take()
            if token.kind == "number":
                return [arithmetic.number(token.text)]
            if token.kind == "name":
                return [self.named(token.text)]
            if token.kind == "end":
                raise Refusal("it ends where a number, a name or '(' should follow.")
            advice = {"[": " Group with round brackets.", "|": f" {_BARS}"}.get(token.text, "")
            raise Refusal(f"a number, a name or '(' should stand here.{advice}")

    def named(self, name: str) -> Expr:
        if self.accept("["):
            return self.scope.point(name, self.point_index())
        if table := self.scope.table(name):
            return self.measured(table)
        declared = self.scope.find(name) is not None or self.scope.has_points(name)
        if not (declared or name in PI_SPELLINGS) and (is_function(name) or self.next.text == "("):
            return self.call(name)
        value = self.scope.value(name)
        while self.next.kind == "primes":
            value = self.scope.differentiate(value, len(self.take().text))
        if self.next.text == "(" and self.scope.jets and self.scope.is_jet(value):
            argument = [token.text for token in self.tokens[self.index + 1 : self.index + 3]]
            if argument[1:] == [")"] and self.scope.find(argument[0]) == self.scope.jets.x:
                self.index += 3  # u(x) is u
        return value

    def measured(self, table: Table) -> Expr:
        order = 0
        while self.next.kind == "primes":
            order += len(self.take().text)
        if not (opening := self.accept("(")):
            raise Refusal(f"{table.name} is a function, and needs an argument in brackets.")
        arguments = self.listed(self.expression, opening)
        require_arguments(table.name, table.of, len(arguments))
        return arithmetic.measured(table, arguments[0], order)

    def point_index(self) -> int:
        sign, digits = self.accept("+", "-"), self.take()
        if not (digits.kind == "number" and digits.text.isdigit() and self.accept("]")):
            raise Refusal("an index is a whole number, as in u[0] or u[-1].", digits.position)
        return int(arithmetic.number(digits.text)) * (-1 if sign and sign.text == "-" else 1)

    def call(self, name: str) -> Expr:
        function = function_named(name, self.piecewise, self.scope.functions)
        if not (opening := self.accept("(")):
            if self.next.kind == "superscript" or self.next.text == "^":
                raise Refusal(f"a power follows the argument: write {name}(x)^2.")
            argument = self.next.text[:30] if self.next.kind in ("name", "number") else "x"
            raise Refusal(f"a function needs brackets: write {name}({argument}).")
        if function is sympy.Piecewise:
            return arithmetic.piecewise(self.listed(self.case, opening))
        arguments = self.listed(self.expression, opening)
        require_arguments(name, function, len(arguments))
        return arithmetic.call(function, arguments)

    def listed(self, rule: Callable[[], Parsed], opening: Token) -> list[Parsed]:
        """The items between commas, up to the closing bracket."""
        items = [self.nested(rule)]
        while self.accept(","):
            items.append(self.nested(rule))
        self.close(opening)
        return items

    def case(self) -> Case:
        if opening := self.accept("("):
            value = self.expression()
            if self.accept(","):
                condition = self.condition()
                self.close(opening)
                return value, condition
        reason = f"a case is a value and a condition in brackets, as in {_CASES}."
        raise Refusal(reason, self.next.position)

    def condition(self) -> Basic:
        clauses = [[self.test()]]
        while joint := self.accept("&", "|"):
            if joint.text == "|":
                clauses.append([])
            clauses[-1].append(self.test())
        return sympy.Or(*(sympy.And(*tests) for tests in clauses))

    def test(self) -> Basic:
        if self.accept("~"):
            return sympy.Not(self.nested(self.test))
        word = self.next.text
        if word in _TRUTHS and self.ends_condition(self.index):
            return _TRUTHS[self.take().text]
        if word == "(" and self.ends_condition(self.index):
            opening, inner = self.take(), self.nested(self.condition)
            self.close(opening)
            return inner
        if word in _CONNECTIVES and self.tokens[self.index + 1].text == "(":
            name, parts = self.take(), self.listed(self.condition, self.take())
            if len(parts) != (count := {"Not": 1, "ITE": 3}.get(word, len(parts))):
                raise Refusal(
                    f"{word} joins {count}, not {len(parts)} conditions. Write Not(a), or ITE(a, "
                    "b, c) for 'if a then b, else c'.",
                    name.position,
                )
            return _CONNECTIVES[word](*parts)
        left, links = self.expression(), []
        while relation := self.accept(*RELATIONS):
            right = self.expression()
            links.append(arithmetic.compared(RELATIONS[relation.text], left, right))
            left = right
        if not links:
            reason = f"a condition compares with <, <=, > or >=, as in {_CASES}."
            raise Refusal(reason, self.next.position)
        return sympy.And(*links)

    def ends_condition(self, index: int) -> bool:
        """Whether the word or the bracket at this index is a whole test, and no side of one."""
        depth = 0
        while self.tokens[index].kind != "end":
            depth += {"(": 1, ")": -1}.get(self.tokens[index].text, 0)
            index += 1
            if not depth:
                break
        return self.tokens[index].text in _AFTER_CONDITION

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise Refusal("this '(' is never closed.", opening.position)
        if not self.accept(")"):
            raise self.unexpected()

    def unexpected(self) -> Refusal:
        """Why the next token cannot follow a complete operand."""
        before, token = self.tokens[self.index - 1], self.next
        if token.kind in ("name", "number") or token.text in ("(", "√"):
            left = f"^{before.text}" if before.kind == "superscript" else before.text[:30]
            right = "(...)" if token.text == "(" else token.text[:30]
            reason = f"an operator is missing. For a product write {left}*{right}."
            if before.kind == "name" and token.text == "(":
                reason += f" Here {left} is a value, not a function."
        elif token.kind == "primes":
            reason = "a prime must directly follow a dependent variable, as in q'^2."
        elif token.kind == "superscript" or token.text == "^":
            reason = "a power of a power needs brackets, as in (x^2)^3."
        else:
            reason = {
                ")": "this ')' closes nothing.",
                ",": "a comma only separates a function's arguments. Write decimals as 1.5.",
                "=": "'=' has no place here. Give the expression alone.",
                "|": f"'|' only joins conditions. {_BARS}",
                **dict.fromkeys(
                    (*RELATIONS, "&", "~"), f"a condition belongs in a case, as in {_CASES}."
                ),
            }.get(token.text, f"{token.text!r} has no place here. Group with round brackets.")
        return Refusal(reason, token.position)
