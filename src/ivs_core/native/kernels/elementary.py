"""Elementary functions in all lanes at once, which the C library cannot do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from ivs_core.native.kernels.instructions import Instructions

_PI = Fraction("3.141592653589793238462643383279502884197169399375105820974944592")
_LN2 = Fraction("0.693147180559945309417232121458176568075500134360255254120680009")
# Its products with exponents are exact, so a processor needs no fused multiply-add for them.
_LN2_HIGH = Fraction(round(_LN2 * 2**32), 2**32)
_LN2_LOW = float(_LN2 - _LN2_HIGH)
_ROUNDER = 1.5 * 2.0**52  # A sum with it is whole, and holds that number in its lowest bits.
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


def _half_pi_in_three_parts() -> list[float]:
    rest, parts = _PI / 2, []
    for _ in range(3):
        parts.append(float(rest))
        rest -= Fraction(parts[-1])
    return parts


class Elementary(Instructions):
    def sine(self, angle: str, quarter_turns: int) -> str:
        """sin(angle + quarter_turns·π/2). The series are right to round-off within π/4."""
        count = self.intrinsic("rint", self.binary("fmul", angle, self.constant(2 / math.pi)))
        rest = angle
        for part in _half_pi_in_three_parts():
            rest = self.intrinsic("fma", count, self.constant(-part), rest)
        square = self.binary("fmul", rest, rest)
        odd, even = (
            self.polynomial(square, [-((-1) ** k) / math.factorial(n + 2 * k) for k in range(8)])
            for n in (3, 2)
        )
        sine = self.intrinsic("fmuladd", self.binary("fmul", rest, square), odd, rest)
        cosine = self.intrinsic("fmuladd", square, even, self.constant(1.0))
        count = self.binary("fadd", count, self.constant(quarter_turns))
        value = self.select("oeq", self.fractional_part(count, 1 / 2), 0.0, sine, cosine)
        return self.select(
            "olt", self.fractional_part(count, 1 / 4), 0.5, value, self.negative(value)
        )

    def exponential(self, x: str) -> str:
        """2ⁿ·exp(r) with |r| ≤ log(2)/2. The power has two factors, so that it may underflow."""
        x = self.greater(self.constant(-746.0), self.lesser(self.constant(710.0), x))  # NaN stays.
        rounder = self.constant(_ROUNDER)
        shifted = self.intrinsic("fmuladd", x, self.constant(float(1 / _LN2)), rounder)
        count, rest = self.emit(f"fsub {self.type} {shifted}, {rounder}"), x
        for part in (float(_LN2_HIGH), _LN2_LOW):
            rest = self.intrinsic("fmuladd", count, self.constant(-part), rest)
        tail = self.polynomial(rest, [1 / math.factorial(k) for k in range(2, 14)])
        small = self.intrinsic("fmuladd", self.binary("fmul", rest, rest), tail, rest)
        value = self.binary("fadd", small, self.constant(1.0))
        biased = self.whole("add", self.bits(shifted), 2 * _EXPONENT_BIAS)
        half = self.whole("lshr", biased, 1)
        for exponent in (half, self.whole("sub", biased, half)):
            power = self.of_bits(self.whole("shl", exponent, _MANTISSA_BITS))
            value = self.emit(f"fmul {self.type} {value}, {power}")
        return value

    def logarithm(self, x: str) -> str:
        """n·log 2 + log(1 + f), where 1 + f is within a factor √2 of 1. The last is 2·atanh(s)."""
        tiny, one = self.constant(2.0**-1000), self.constant(1.0)
        normal = self.select("olt", x, tiny, self.binary("fmul", x, self.constant(2.0**100)), x)
        centring = self.whole("sub", self.bits(one), self.bits(self.constant(math.sqrt(0.5))))
        biased = self.whole("lshr", self.whole("add", self.bits(normal), centring), _MANTISSA_BITS)
        scaling = self.whole("shl", self.whole("sub", biased, _EXPONENT_BIAS), _MANTISSA_BITS)
        f = self.binary("fsub", self.of_bits(self.whole("sub", self.bits(normal), scaling)), one)
        biases = (self.constant(_ROUNDER + _EXPONENT_BIAS + each) for each in (100, 0))
        shifted = self.of_bits(self.whole("add", biased, self.bits(self.constant(_ROUNDER))))
        count = self.binary("fsub", shifted, self.select("olt", x, tiny, *biases))
        s = self.binary("fdiv", f, self.binary("fadd", f, self.constant(2.0)))
        square = self.binary("fmul", s, s)
        series = self.polynomial(square, [2 / (2 * k + 1) for k in range(1, 11)])
        # 2s = f − f²/2 + s·f²/2, in which only the smallest term has the division's round-off.
        half_square = self.binary("fmul", self.binary("fmul", f, self.constant(0.5)), f)
        tail = self.intrinsic("fmuladd", square, series, half_square)
        low = self.binary("fmul", count, self.constant(_LN2_LOW))
        small = self.binary("fsub", self.intrinsic("fmuladd", s, tail, low), half_square)
        high = self.constant(float(_LN2_HIGH))
        value = self.intrinsic("fmuladd", count, high, self.binary("fadd", f, small))
        outside = self.select("oeq", x, 0.0, self.constant(-math.inf), self.constant(math.nan))
        return self.select("ogt", x, 0.0, self.select("olt", x, math.inf, value, x), outside)

    def polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """Estrin's scheme pairs the terms, so that fewer operations wait for one another."""
        terms = [self.constant(each) for each in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            joined = [self.intrinsic("fmuladd", high, x, low) for low, high in pairs]
            terms, x = joined + terms[2 * len(joined) :], self.binary("fmul", x, x)
        return terms[0]

    def fractional_part(self, value: str, factor: float) -> str:
        scaled = self.binary("fmul", value, self.constant(factor))
        return self.binary("fsub", scaled, self.intrinsic("floor", scaled))

    @property
    def whole_type(self) -> str:
        return self.type.replace("double", "i64")

    def bits(self, value: str) -> str:
        return self.emit(f"bitcast {self.type} {value} to {self.whole_type}")

    def of_bits(self, bits: str) -> str:
        return self.emit(f"bitcast {self.whole_type} {bits} to {self.type}")

    def whole(self, instruction: str, left: str, right: str | int) -> str:
        if isinstance(right, int):
            right = f"<{', '.join([f'i64 {right}'] * self.width)}>"
        return self.emit(f"{instruction} {self.whole_type} {left}, {right}")
