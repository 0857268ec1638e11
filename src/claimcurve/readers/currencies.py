"""Currency signs, names and codes, and the currency of each row."""

import re

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import quoted

# Only codes that are no common word, as these are also looked for in headers and beside amounts.
_CODES = """AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW KWD
    KZT LKR MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"""
SIGNS = {code.lower(): code for code in _CODES.split()} | {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("$", "dollar", "dollars"), "$"),
    **dict.fromkeys(("us$", "$us", "us dollar", "us dollars"), "USD"),
    **dict.fromkeys(("c$", "ca$", "can$", "$ca"), "CAD"),
    **dict.fromkeys(("a$", "au$"), "AUD"),
    **dict.fromkeys(("₹", "rs", "rs."), "INR"),
    **dict.fromkeys(("fr.", "sfr", "sfr."), "CHF"),
    **dict.fromkeys(("rmb", "元", "cn¥"), "CNY"),
    **dict.fromkeys(("円", "yen", "jp¥"), "JPY"),
    **dict.fromkeys(("kr", "kr."), "KR"),
    "nz$": "NZD",
    "hk$": "HKD",
    "s$": "SGD",
    "nt$": "TWD",
    "mx$": "MXN",
    "r$": "BRL",
    "£": "GBP",
    "¥": "¥",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "฿": "THB",
    "₫": "VND",
    "₱": "PHP",
    "₴": "UAH",
    "₦": "NGN",
    "zł": "PLN",
    "kč": "CZK",
    "ft": "HUF",
    "lei": "RON",
}
# A sign that several currencies share means the first, unless a column, the header or the settings name another.
_SHARED = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP", "BRL"),
    "¥": ("JPY", "CNY"),
    "KR": ("KR", "SEK", "NOK", "DKK", "ISK"),
}
SIGN_PATTERN = "|".join(re.escape(sign) for sign in sorted(SIGNS, key=len, reverse=True))
_SIGN_IN_TEXT = re.compile(rf"(?<![^\W\d_])(?:{SIGN_PATTERN})(?![^\W\d_])|[€$£¥₹]")


def currency_in(text: str) -> str | None:
    """The code or shared sign that a header mentions, as in `Cost (EUR)`."""
    found = _SIGN_IN_TEXT.search(re.sub(r"(costs?|amount|amt|total|paid)(in)?", " ", text.lower()))
    return SIGNS[found[0]] if found else None


def currency_named(text: str) -> str | None:
    """The code or shared sign that a cell or a setting gives; None where it is no currency."""
    return SIGNS.get(text.lower()) or (text.upper() if re.fullmatch("[A-Za-z]{3}", text) else None)


def stated_currency(in_header: str | None, in_rule: str | None) -> str | None:
    """The currency of rows that name none of their own."""
    if in_rule is None:
        return in_header
    code = currency_named(in_rule.strip())
    if code is None:
        raise RefusedFileError(f'`currency` in [[files]] is {quoted(in_rule)}. Give a code such as "EUR".')
    return code if in_header is None else _resolved(in_header, code)


def row_currencies(marks: pl.DataFrame, stated: str | None) -> pl.DataFrame:
    """Each row's `currency`, and the `problem` of a row that has none for certain.

    `marks` has each row's `sign` beside its amount, the code in its currency `column`, and whether it `has_amount`.
    """
    pairs = marks.select("sign", "column").unique()
    own = {(sign, column): _own(sign, column, stated) for sign, column in pairs.iter_rows()}
    codes = sorted({code for code in own.values() if code})
    default = _resolved(stated, None) if stated else codes[0] if len(codes) == 1 else None
    verdicts: list[tuple[str | None, str | None]] = []
    for (sign, column), code in own.items():
        if sign and column and not code:
            verdicts.append((None, f"its amount is in {sign}, but its currency is given as {column}"))
        elif not code and not default and codes:
            verdicts.append((None, f"its amount has no currency, in a file that has {' and '.join(codes)}"))
        else:
            verdicts.append((code or default, None))
    answers = pl.DataFrame(verdicts, {"currency": pl.String, "problem": pl.String}, orient="row")
    rows = marks.join(pairs.hstack(answers), ["sign", "column"], how="left", nulls_equal=True, maintain_order="left")
    return rows.select("currency", problem=pl.when("has_amount").then("problem"))


def _own(sign: str | None, column: str | None, stated: str | None) -> str | None:
    if sign and column:
        code = _resolved(column, sign if sign in _SHARED.get(column, ()) else stated)
        return code if _resolved(sign, code) == code else None
    mark = sign or column
    return _resolved(mark, stated) if mark else None


def _resolved(mark: str, hint: str | None) -> str:
    sharers = _SHARED.get(mark, (mark,))
    return hint if hint is not None and hint in sharers else sharers[0]
