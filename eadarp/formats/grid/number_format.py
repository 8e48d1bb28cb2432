"""What a sheet shows for a number under a format such as `00000` or `0.0" kWh"`.

Figures are never rounded, which could make two names one.
"""

import operator
import re
from decimal import Decimal
from functools import lru_cache

from eadarp.formats.grid.cells import SheetNumber

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard|e[+-]|.', re.I | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_DIGITS = ("0", "#", "?")
_GENERAL = ("general", "standard")


def formatted_text(text: str, code: str) -> str:
    section = next((tokens for tokens in _sections(code) if "@" in tokens), ["@"])
    return "".join(text if token == "@" else _literal(token) for token in section).strip()


def formatted_number(value: float, code: str) -> str:
    """Return a SheetNumber, or plain text where the format makes a word or a clock of it."""
    plain = repr(value).removesuffix(".0")
    if code in ("General", "@"):
        return SheetNumber(plain, value)
    tokens = _section_for(value, _sections(code))
    if "%" in tokens:
        return SheetNumber(f"{100 * value:.13g}%", float(f"{100 * value:.13g}"), "%")
    places = [at for at, token in enumerate(tokens) if token.lower() in (*_DIGITS, *_GENERAL)]
    if not places:
        words = "".join(map(_literal, tokens)).strip()
        return words if re.search(r"[^\W\d]", words) else SheetNumber(plain, value)
    before, figure, after = (
        tokens[: places[0]],
        tokens[places[0] : places[-1] + 1],
        tokens[places[-1] + 1 :],
    )
    thousands = len(after) - len("".join(token[0] for token in after).lstrip(","))
    prefix, suffix = ("".join(map(_literal, side)) for side in (before, after[thousands:]))
    unit = " ".join(side.strip() for side in (prefix, suffix) if re.search(r"[^\W\d]|[%°]", side))
    if unit:
        value /= 1000**thousands  # each comma after the digits shows it so much smaller
    is_spelt_by_digits = {"e+", "e-", "/", *_GENERAL}.isdisjoint(map(str.lower, figure))
    digits = _digits(abs(value), figure) if is_spelt_by_digits else plain.removeprefix("-")
    shown = ("-" if value < 0 else "") + (prefix.lstrip("-(") + digits + suffix).strip()
    return shown if ":" in digits else SheetNumber(shown, value, unit)


@lru_cache(maxsize=1000)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _section_for(value: float, sections: list[list[str]]) -> list[str]:
    """Sections have conditions, or else are for positive numbers, negative ones and zero."""
    conditions = [next(filter(None, map(_CONDITION.fullmatch, each)), None) for each in sections]
    if any(conditions):
        for section, condition in zip(sections, conditions, strict=True):
            if not condition or _COMPARISONS[condition[1]](value, float(condition[2])):
                return section
    return sections[2] if value == 0 and len(sections) > 2 else sections[0]


def _literal(token: str) -> str:
    """Return the text that a token shows if it stands for no part of the value."""
    if token.startswith('"'):
        return token.strip('"')
    if token.startswith("\\"):
        return token[1:]
    if token.startswith("[$"):  # a currency and a language, as in [$CHF-807]
        return token[2:-1].partition("-")[0]
    if token.startswith(("[", "_", "*", "@")):  # a colour, a condition or padding
        return ""
    return token


def _digits(value: float, figure: list[str]) -> str:
    """Fill the places for digits from the right. The first takes all that are left over."""
    whole, _, decimals = f"{Decimal(repr(value)):f}".removesuffix(".0").partition(".")
    point = figure.index(".") if "." in figure else len(figure)
    decimals = decimals.ljust(figure[point:].count("0"), "0")
    whole = whole.zfill(figure[:point].count("0"))
    if "," in figure[:point]:
        text = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", whole)
    else:
        text = ""
        for token in reversed(figure[1:point]):
            if token in _DIGITS:
                whole, text = whole[:-1], whole[-1:] + text
            else:
                text = _literal(token) + text
        text = whole + text
    return f"{text}.{decimals}" if decimals else text
