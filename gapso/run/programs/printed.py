"""Reads the number that a program printed last, and refuses to guess."""

import math
import re

from gapso.errors import EvaluationError

MAX_LINE = 1000
# R leads a line with an index, as in "[1] 3.14".
R_INDEX = re.compile(r"^\s*\[(\d+),?\]\s+(?=\S)")
_COLORS = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)(?:
        (?P<windows>1[.,]\#[a-z]+\d*(?:e[-+]\d+)?)              # 1.#INF, -1.#IND, 1.#QNAN0
      | (?<![^\W\d])(?:(?P<infinite>inf(?:inity)?|∞)
                     | (?P<nan>[qs]?nan[qs]?(?:\(\w*\))?|(?-i:NA(?:_real_)?)))(?!\w)
      | (?P<hex>0x(?:[\da-f]+\.?[\da-f]*|\.[\da-f]+)(?:p[-+]?\d+)?)
      | (?P<digits>\d*\.\d+)(?:(?P<bare>[-+]\d{3})(?![\d.,e])   # Fortran drops the E past 99,
                              | (?-i:[ED])[ ](?P<blank>\d\d)\b) # and once left out its plus
      | (?P<plain>\d+\.?\d*|\.\d+)(?:[edqf](?P<exponent>[-+]?\d+))?
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_DEVICE = r"(?i:\b(?:cuda|[cgtx]pu|mps|xla|hip)):"
# How numpy, PyTorch, TensorFlow, JAX, Paddle and Julia show numbers: within a type's name,
_TYPE = re.compile(
    r"""(?<![\w.])(?:<tf\.Tensor:
      | (?:\w+\.)?(?:[tT]ensor|(?:Device)?[aA]rray|Decimal|(?:[fF]loat|u?[iI]nt)\d+|longdouble)
        (?=[(\[]))""",
    re.VERBOSE,
)
# and beside attributes, whose numbers are not the value.
_ATTRIBUTE = re.compile(
    r"""(?:,\s*)?\b(?:device|dtype|grad_fn|requires_grad|shape|weak_type|place|stop_gradient)=
        (?:'[^'\n]{0,99}'|<[^>\n]{0,99}>|\w*[(\[][^)\]\n]{0,99}[)\]]|[\w.]+)
      | \bnumpy=""",
    re.VERBOSE,
)
# What stands before or after the last number, where it might be part of something else.
_BEFORE = {
    r"[\w.#]$": "its last number is joined to what comes before it",
    r"(?:\d ?[/*\u00d7]|\d ?\*\*|\^\(?) ?$|\b\d+[x:]$": "it ends in a formula, a ratio or a time",
    r"(?:^|[^-])- +$|[\u2010-\u2015\u00b1] *$|\+/-$": "the dash may or may not be a minus sign",
    r"\d['\u2019\u00a0\u202f]$": "its digits may be grouped in thousands",
    r"\w[(\[]$|Fraction\(.*$": "its last number is in brackets after a name",
    rf"{_DEVICE}$": "its last number names a device",
}
_AFTER = {
    r"(?:[ij]|im|[kMG])\b|[eEdD](?![^\W\d])|[\u00b2\u00b3\u00b9\u2070-\u207b]|\.\w|_": (
        "its last number has a suffix that may change its value"
    ),
    r".*(?:[=:]|\b(?i:none|null|nil|n/a|missing))\W*$": "a value seems to be missing at its end",
}
_SCALE = re.compile(r"\s*\d\.\d+e[-+]\d+\s*\*\s*")


def clean_lines(output: str) -> list[str]:
    """Return the lines up to the last non-empty one, without what programs add to numbers."""
    text = _COLORS.sub("", output).strip("\x1a").rstrip().replace("\u2212", "-")
    text, types = _TYPE.subn(" ", text)
    if types:
        text = re.sub(r"\('([^'\n]{1,99})'\)", r"(\1)", _ATTRIBUTE.sub("", text))
    # A Windows program may add a carriage return to a line that has one.
    return text.replace("\r\r\n", "\n").splitlines()


def read_number(word: str) -> float | None:
    """Return the number that a word is in full, or None."""
    number = _NUMBER.fullmatch(word)
    return None if number is None else _value(number)


def has_scale_factor(lines: list[str]) -> bool:
    """Say whether MATLAB printed a scale factor, such as "1.0e+03 *", above the last line."""
    return any(_SCALE.fullmatch(line) for line in lines[-2:])


def read_value(output: str) -> float:
    """Return the last number on the last non-empty line."""
    lines = [line for line in clean_lines(output) if line.strip()]
    if not lines:
        raise EvaluationError("It printed nothing. Print the value on the last line.")
    line = R_INDEX.sub("", lines[-1].strip()[-MAX_LINE:])
    numbers = list(_NUMBER.finditer(line))
    if re.search(r"\*{2,}$", line) and not (line.startswith("*") and numbers):
        doubt: str | None = "asterisks stand for a number too wide for its Fortran format"
    elif not numbers:
        raise EvaluationError(f"Its last line, {line!r}, has no number. Print the value last.")
    elif has_scale_factor(lines):
        doubt = "MATLAB printed a scale factor apart from the number"
    else:
        doubt = _doubt(line, numbers[-1])
    if doubt is not None:
        raise EvaluationError(
            f"Its last line, {line!r}, is ambiguous: {doubt}. "
            "Print the value on a line of its own, with a decimal point, as in 1234.5."
        )
    return _value(numbers[-1])


def _doubt(line: str, number: re.Match[str]) -> str | None:
    before, after = line[: number.start()], line[number.end() :]
    if number["sign"] and before.endswith(("-", "+")):
        return "its last number has two signs"
    if _comma_may_join(before, number.group()):
        return "the comma may mark decimals, thousands or a new number"
    if re.fullmatch(r"\(\s*[^\s,]+,", before) and after.strip() == ")":
        return "it may be a complex number"
    doubts = [why for pattern, why in _BEFORE.items() if re.search(pattern, before)]
    doubts += [why for pattern, why in _AFTER.items() if re.match(pattern, after)]
    return next(iter(doubts), None)


def _comma_may_join(before: str, number: str) -> bool:
    whole = re.search(r"(?<![\w.])(?<![\d.][eEdD][-+])(\d+),$", before)
    decimals = re.fullmatch(r"\d+(?:[eEdD][-+]?\d+)?", number)
    dotted = re.search(r"(?<![\d.])[1-9]\d{0,2}(?:\.\d{3})+,$", before)
    thousands = whole and len(whole[1]) <= 3 and re.fullmatch(r"\d{3}(?:\.\d*)?", number)
    return bool(thousands or (decimals and (whole or dotted)))


def _value(number: re.Match[str]) -> float:
    sign = -1.0 if number["sign"] == "-" else 1.0
    if number["infinite"] or "#INF" in (number["windows"] or "").upper():
        return sign * math.inf
    if number["nan"] or number["windows"]:
        return math.nan
    if number["hex"]:
        try:
            return sign * float.fromhex(number["hex"])
        except OverflowError:
            return sign * math.inf
    exponent = number["bare"] or number["blank"] or number["exponent"] or "0"
    return sign * float(f"{number['digits'] or number['plain']}e{exponent}")
