"""A table for the terminal, CSV, Markdown and LaTeX. In each, text stays text."""

import re
import unicodedata
import warnings
from dataclasses import replace

from pylatexenc.latexencode import UnicodeToLatexEncoder

from eadarp.experiments.report.table import WRAPPING, Ratio, StyledNumber, Table, Value
from eadarp.formats.sheet import write_table
from eadarp.terminal import print_grid, screen_width

ROWS_PER_LATEX_TABLE = 48
LATEX_CHARACTERS = 104  # that fit across a plain article at about 6 points
MOST_FLOATS = 16  # before a page break, as LaTeX can hold only so many back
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


def print_table(table: Table) -> None:
    parts = table.split_to_fit(screen_width())
    for part in parts:
        left = [part.is_text(column) for column in part.columns]
        title = table.title if part is parts[0] else ""
        notes = table.notes if part is parts[-1] else []
        print_grid(title, part.columns, part.texts(), left, notes, WRAPPING)


def to_csv(table: Table) -> str:
    def plain(value: Value) -> object:
        if isinstance(value, Ratio):  # a spreadsheet would take 9/10 for a date
            return value.count / value.total if value.total else None
        return value.value if isinstance(value, StyledNumber) else value

    columns = table.columns
    return write_table(
        [columns, *([plain(row.get(name)) for name in columns] for row in table.rows)]
    )


def markdown_grid(table: Table) -> str:
    rules = ["---" if table.is_text(column) else "--:" for column in table.columns]
    header, *rows = ([_markdown(text) for text in row] for row in (table.columns, *table.texts()))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rules, *rows))


def markdown_document(answers: list[str], tables: list[Table]) -> str:
    paragraphs = list(map(_markdown, answers))
    for table in tables:
        paragraphs += [f"## {_markdown(table.title)}", markdown_grid(table).rstrip()]
        paragraphs += map(_markdown, table.notes)
    return "\n\n".join(paragraphs) + "\n"


def _markdown(text: str) -> str:
    """Escape the text, and put it on one line."""
    special = r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])"
    text = re.sub(special, r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def to_latex(table: Table) -> str:
    """Write floats for a document that loads booktabs and graphicx.

    A long or wide table takes several, as it would otherwise be shrunk until nobody can read it.
    """
    parts = table.split_to_fit(LATEX_CHARACTERS, wraps_headings=False)
    floats: list[str] = []
    for begin in range(0, len(table.rows), ROWS_PER_LATEX_TABLE):
        for part in parts:
            title = f"{table.title} (continued)" if floats else table.title
            notes = table.notes if part is parts[-1] else []
            name = f"{table.name}:{len(floats) + 1}" if floats else table.name
            floats.append(_latex_float(replace(part, name=name, title=title, notes=notes), begin))
    batches = (floats[at : at + MOST_FLOATS] for at in range(0, len(floats), MOST_FLOATS))
    return "\\clearpage\n".join(map("".join, batches))


def _latex_float(table: Table, begin: int) -> str:
    """Write one float, with a page's worth of rows from `begin` on."""
    alignment = "".join("l" if table.is_text(column) else "r" for column in table.columns)
    texts = table.texts()[begin : begin + ROWS_PER_LATEX_TABLE]
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.columns, *texts))
    label = re.sub(r"[^\w.:-]", lambda odd: f"+{ord(odd[0]):x}", table.name, flags=re.ASCII)
    lines = [
        r"\begin{table}[htbp]\centering\footnotesize",
        rf"\caption{{{latex_text(table.title)}}}\label{{tab:{label}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\setlength{{\tabcolsep}}{{4pt}}\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"),
        r"\par\smallskip " + " ".join(map(latex_text, table.notes)),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_document(tables: list[Table]) -> str:
    body = "\\clearpage\n".join(map(to_latex, tables))
    preamble = "\\usepackage{booktabs,graphicx}\n\\usepackage[margin=15mm]{geometry}\n"
    return f"\\documentclass{{article}}\n{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"


def latex_text(text: str) -> str:
    """Escape the text for a user's own document, whatever its packages and font encoding."""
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
