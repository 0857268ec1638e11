"""The accounts of all products together, as the page's summary gives them."""

from __future__ import annotations

from typing import Any

from claimcurve.report.catalogue import Row

# The reader sees these beside their answers.
QUERIES = {
    "disclosure": """SELECT * FROM disclosure
WHERE product = '(all)' AND liability IN (SELECT liability FROM disclosure WHERE amount <> 0)""",
    "causes": """SELECT cause, round(sum(amount), 2) AS amount,
  round(sum(greatest(amount, 0)), 2) AS increases, round(sum(least(amount, 0)), 2) AS releases,
  first(product ORDER BY abs(amount) DESC, product) AS largest_product,
  first(amount ORDER BY abs(amount) DESC, product) AS largest_amount
FROM (
  SELECT product, coalesce(cause, '(all)') AS cause, round(sum(amount), 2) AS amount FROM disclosure_changes
  WHERE product <> '(all)' GROUP BY product, ROLLUP (disclosure_changes.cause)
)
GROUP BY cause HAVING max(abs(amount)) > 0
ORDER BY cause""",
    "estimates": """SELECT * FROM close_record
WHERE product = '(all)'
ORDER BY as_of DESC, liability""",
    "runoff": """SELECT name, as_of, month, round(sum(expected), 2) AS expected, round(sum(paid), 2) AS paid
FROM close_runoff
WHERE product = '(all)' AND month < (SELECT max(as_of) FROM products) + INTERVAL 1 YEAR
  AND name IN (SELECT name FROM close_record GROUP BY name ORDER BY max(as_of) DESC LIMIT 4)
GROUP BY ALL
ORDER BY as_of, month""",
    "closed": """SELECT name, as_of, closed_at, version, reopened_at, reason FROM close_log
ORDER BY number DESC""",
    "onerous": """SELECT product, book, cost_to_come, price_unearned, shortfall FROM contract_books
WHERE is_onerous AND book <> '(all)'
ORDER BY shortfall DESC""",
}
LIABILITIES = {"base": "Base warranty", "extended": "Extended warranty", "goodwill": "Goodwill", "recall": "Recalls"}
LINES = {
    "opening": "Opening balance",
    "new_warranties": "Warranties issued",
    "paid": "Claims paid",
    "change_in_estimate": "Change in estimate",
    "discount_unwinding": "Unwinding of the discount",
    "currency_translation": "Currency translation",
    "closing": "Closing balance",
}
CAUSES = {
    "booked_difference": ("Booked at another amount", "our own opening figure, less the amount that was booked"),
    "restatement": (
        "Corrections to prior periods",
        "late or corrected rows, and changed settings, that move the opening",
    ),
    "experience": ("Claims experience", "the period's claims, less what the opening expected of it"),
    "frequency": ("Expected number of claims", "more or fewer claims are now expected on the opening's units"),
    "severity": ("Expected cost per claim", "each of those claims is now expected to cost more or less"),
    "discounting": ("Discount rate and timing", "another rate, or payments that come sooner or later"),
    "other": ("Other", "the new units' first claims against their accrual, and any move in goodwill and recalls"),
    "(all)": ("Change in estimate", "increases and releases here are of whole products"),
}


def disclosure_table(rows: list[Row]) -> dict[str, Any] | None:
    """Its lines by liability. A line that is nothing throughout is left out, unless every disclosure has it."""
    if not rows:
        return None
    cells = {(row["line"], row["liability"]): row for row in rows}
    kinds = [kind for kind in LIABILITIES if ("closing", kind) in cells]
    lines = {line: [cells[line, kind]["amount"] for kind in kinds] for line in LINES}
    optional = ("discount_unwinding", "currency_translation")
    return {
        "headings": [LIABILITIES[kind] for kind in kinds],
        "lines": [
            (line, LINES[line], amounts) for line, amounts in lines.items() if any(amounts) or line not in optional
        ],
        "closing": [cells["closing", kind] for kind in kinds],
        "from_date": rows[0]["from_date"],
        "to_date": rows[0]["to_date"],
    }


def causes_in_words(rows: list[Row]) -> list[Row]:
    by_cause = {row["cause"]: row for row in rows}
    return [
        by_cause[key] | {"name": name, "meaning": meaning} for key, (name, meaning) in CAUSES.items() if key in by_cause
    ]
