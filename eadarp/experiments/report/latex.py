"""Any text for pdfLaTeX, with no package and whatever the font encoding of the document.

A table is taken into users' own documents, so it cannot ask for a preamble.
"""

import re
import unicodedata
import warnings

from pylatexenc.latexencode import UnicodeToLatexEncoder

_ENCODER = UnicodeToLatexEncoder(unknown_char_warning=False)
# For most other characters, pylatexenc has a command that needs a package.
_STANDARD = re.compile("[ -ňŊ-žƒʼΆ-ΏΑ-ώϑϕϖϱϵ‐‒-‰′″‹›⁄⁰-₉€ℓ№™←-↙⇐-⇕∂∆∈∑−∓√∞∩∪∼≈≠≡≤≥⋅⟨⟩]")
_NEEDS_T1 = re.compile(r"\\(?i:k|v|dh|th|dj|ng|guil\w+|quote\w+base)\b|\{\\\W\{")
_ASCII = {each: f"{{{each}}}" for each in "[]*-"} | {"|": r"\textbar{}", "`": r"\textasciigrave{}"}
_LOOKALIKES = str.maketrans("ʻ¸əƏ", "‘,eE") | {ord("ẞ"): "SS"}
# It knows no combining marks. Those above come first, as LaTeX can put them only on a letter.
_MARKS = {
    **{
        mark: rf"\{command}{{%s}}"
        for mark, command in zip(
            "\u0302\u0306\u0308\u0300\u0301\u0303\u0304\u0307\u030a\u030c\u0323\u0327\u0328\u0331",
            "^u\"`'~=.rvdckb",
            strict=True,
        )
    },
    "\u0326": r"\textcommabelow{%s}",
    # Vietnamese horn and hook, which no standard font has
    "\u031b": r"\mbox{%s\hspace*{-.16em}\raisebox{-.3ex}{'}\hspace*{-.08em}}",
    "\u0309": r"\mbox{\shortstack{\scalebox{.5}{?}\protect\\[-.4ex]%s}}",
}
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e-?\d+)?", re.ASCII)


def latex_text(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text.replace("-", "$-$")
    plain = " ".join(unicodedata.normalize("NFC", text).translate(_LOOKALIKES).split())
    codes = (
        rf"{{\fontencoding{{T1}}\selectfont{code}}}" if _NEEDS_T1.search(code) else code
        for code in map(_character, plain)
    )
    return re.sub(r"(?<=\w)\{-\}(?=\w)", "-", "".join(codes))


def _character(character: str) -> str:
    """Write one character in LaTeX, or else its code point, with a warning."""
    if unicodedata.category(character) == "Cf":  # invisible, like a soft hyphen
        return ""
    code = _ASCII.get(character) or _ENCODER.unicode_to_latex(character)
    if _STANDARD.match(character) and code.isascii() and code.isprintable():
        return code
    letter, *rest = list(unicodedata.normalize("NFKD", character))
    if letter.isascii() and letter.isalpha() and rest and _MARKS.keys() >= set(rest):
        for mark in sorted(rest, key=list(_MARKS).index):
            letter = _MARKS[mark] % letter
        return letter
    if letter != character and not any(map(unicodedata.combining, rest)):  # as for a ligature
        return "".join(map(_character, [letter, *rest]))
    warnings.warn(
        "pdfLaTeX has no letters for some of the names, such as Cyrillic or Chinese ones. The .tex "
        "files give their code points, as in (U+4E2D)",
        stacklevel=1,
    )
    return f"(U+{ord(character):04X})"
