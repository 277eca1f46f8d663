"""The plain spelling of a name that is written in LaTeX, as SymPy's users write them."""

from __future__ import annotations

import re
import unicodedata

_NAMES = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa"),
    *("lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi"),
    *("omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi"),
    "Omega",
)
# Unicode counts ϕ as φ and ℓ as l. So \varphi, \ell and their like stay words, and stay apart.
GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mbda', 'mda')}"
    )
    for name in _NAMES
}
_DOTS = {"dot": "\u0307", "ddot": "\u0308"}
_UPRIGHT = ("mathrm", "text", "textrm", "operatorname")
# The endings that SymPy itself prints as these accents and fonts.
_ENDINGS = {
    **{name: name for name in ("hat", "bar", "tilde", "vec", "check", "breve", "bm")},
    **{"widehat": "hat", "overline": "bar", "widetilde": "tilde", "boldsymbol": "bm"},
    **{"mathbf": "bold", "mathcal": "cal", "mathscr": "scr", "mathfrak": "frak"},
    **dict.fromkeys(_UPRIGHT, "rm"),
}
_SIGNS = {"^": "__", "+": "plus", "-": "minus", "*": "star"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\S")
_LONGEST = 300


class _NoName(Exception):
    pass


def without_latex(text: str) -> str:
    r"""\theta_{1} is θ_1, and \hat{x} is xhat. Other text comes back as it is."""
    if ("\\" not in text and "{" not in text) or len(text) > _LONGEST:
        return text
    tokens = _TOKEN.findall(text)[::-1]
    try:
        plain = _sequence(tokens, in_script=False)
    except (_NoName, IndexError):
        return text
    return text if tokens else plain


def _sequence(tokens: list[str], *, in_script: bool) -> str:
    """Takes tokens from the list's end, up to a closing brace."""
    plain = ""
    while tokens and tokens[-1] != "}":
        if tokens[-1] not in "_^":
            plain += _item(tokens, in_script=in_script)
            continue
        mark, is_group = tokens.pop(), tokens[-1] == "{"
        plain += _SIGNS.get(mark, mark) + _item(tokens, in_script=True)
        if is_group and tokens and tokens[-1] not in "_^}":
            raise _NoName  # x_{a}b would be x_{ab}
    return plain


def _item(tokens: list[str], *, in_script: bool) -> str:
    token = tokens.pop()
    if token == "{":
        group = _sequence(tokens, in_script=in_script)
        tokens.pop()
        return group
    if len(token) == 1:
        return {**_SIGNS, ",": "_", "(": "", ")": ""}.get(token, token) if in_script else token
    command = token[1:]
    if command in _DOTS:
        inner = _item(tokens, in_script=in_script)
        return unicodedata.normalize("NFC", inner[0] + _DOTS[command] + inner[1:])
    if command in _ENDINGS:
        inner = _item(tokens, in_script=in_script)
        is_word = command in _UPRIGHT and (in_script or len(inner) > 1)
        return inner if is_word else inner + _ENDINGS[command]
    if command == "rm" and in_script:
        return ""
    if command not in GREEK and tokens[-1:] == ["{"]:
        raise _NoName  # such as \frac{a}{b}
    return GREEK.get(command, command)
