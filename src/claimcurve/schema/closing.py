"""The close: its disclosure, the closes on record, and how their estimates have held."""

from claimcurve.schema.table import COUNT, DATE, NUMBER, TEXT, TIMESTAMP, Column, Table, bounds, money

_PRODUCT = Column("product", TEXT, "The product; (all) is the products together.")
_LIABILITY = Column("liability", TEXT, "base, extended, goodwill or recall.")
_IN_COVER = Column("liability", TEXT, "base or extended.")
_NAME = Column("name", TEXT, "The name of the close.")
_AS_OF = Column("as_of", DATE, "The day that it closed.")

TABLES: tuple[Table, ...] = (
    Table(
        "disclosure",
        "The move of each liability as ASC 460 and IAS 37 lay it out, at present value. The lines add up to closing.",
        (
            _PRODUCT,
            _LIABILITY,
            Column(
                "line",
                TEXT,
                "opening, new_warranties, paid, change_in_estimate, discount_unwinding, currency_translation "
                "or closing.",
            ),
            money("amount", "The line's amount, with its sign"),
            money("due_within_year", "On the line closing, the part of it to be paid within twelve months"),
            *bounds("amount", "on the line closing"),
            Column("from_date", DATE, "The day of the opening."),
            Column("to_date", DATE, "The day of the closing: as_of."),
        ),
        key=("liability", "line"),
        required=("amount",),
    ),
    Table(
        "disclosure_changes",
        "The causes of the disclosure's line change_in_estimate. They add up to it.",
        (
            _PRODUCT,
            _LIABILITY,
            Column(
                "cause", TEXT, "booked_difference, restatement, experience, frequency, severity, discounting or other."
            ),
            money("amount", "The change that is due to this cause, above 0 where it raised the liability"),
        ),
        key=("liability", "cause"),
        required=("amount",),
    ),
    Table(
        "closes",
        "The liabilities of each close that has not been reopened, as they were frozen.",
        (
            _NAME,
            _AS_OF,
            _PRODUCT,
            _LIABILITY,
            Column(
                "reserve",
                NUMBER,
                "The reserve as it was closed, in the close's currency; NULL where it could not be estimated.",
            ),
            Column("present_value", NUMBER, "That reserve, discounted to the close's as_of."),
            *bounds("reserve", "in the close's currency"),
            Column("paid", NUMBER, "What had been paid by as_of."),
            Column("currency", TEXT, "The currency of its results, where that was known."),
        ),
    ),
    Table(
        "close_log",
        "One row for each close that was ever made, reopened or not.",
        (
            Column("number", COUNT, "Counts the closes from 1, and names its folder under store/closes/."),
            _NAME,
            _AS_OF,
            Column("closed_at", TIMESTAMP, "When it was made, in the local time of that machine."),
            Column("version", TEXT, "The version of claimcurve that made it."),
            Column("uploads", COUNT, "The number of versions of files that it was made from."),
            Column("reopened_at", TIMESTAMP, "When it was reopened; NULL while it stands."),
            Column("reason", TEXT, "The reason that was given for reopening it."),
        ),
    ),
    Table(
        "close_record",
        "For each earlier close: what it expected to pay on the cover sold by then, and what has been paid since.",
        (
            _NAME,
            _AS_OF,
            _PRODUCT,
            _IN_COVER,
            money("reserve", "The reserve as it was closed, not discounted"),
            money("expected", "The part of that reserve that was expected to be paid by today's as_of"),
            money("paid", "What has been paid on that cover since"),
            money("still_owed", "Today's reserve for that cover"),
            money("hindsight", "paid plus still_owed"),
            money("currency_translation", "The part of hindsight that is due to exchange rates since the close"),
            money("development", "hindsight less currency_translation and reserve; above 0, the close was too low"),
            money("corrections", "By how much the cost paid up to the close has changed since"),
        ),
        key=("name", "liability"),
        required=("reserve", "expected", "paid", "corrections"),
    ),
    Table(
        "close_runoff",
        "The payments of close_record by month.",
        (
            _NAME,
            _AS_OF,
            _PRODUCT,
            _IN_COVER,
            Column("month", DATE, "First day of the month of payment."),
            money("expected", "The payments that the close expected for the whole month"),
            money("paid", "Paid in that month by today's as_of; NULL for later months"),
        ),
        key=("name", "liability", "month"),
        required=("expected",),
    ),
)
