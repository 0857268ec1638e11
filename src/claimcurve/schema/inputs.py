"""What went in."""

from claimcurve.schema.table import (
    COUNT,
    DATE,
    FLAG,
    JSON,
    MODE,
    MONEY,
    NUMBER,
    PRODUCT,
    TEXT,
    TIMESTAMP,
    Column,
    Table,
    bounds,
)

TOTAL = "DECIMAL(38, 6)"

_UNIT_ID = Column("unit_id", TEXT, "The unit's id, as text; NULL for counted units.")
_UNIT_NUMBER = Column("unit_number", COUNT, "In an event list that names no units, the place of the unit's row.")
_SOURCE_FILE = Column("source_file", TEXT, "The file's path under inbox/.")
_SOURCE_ROW = Column("source_row", COUNT, "The row's number in that file, as a spreadsheet shows it.")
_CLAIM_ID = Column("claim_id", TEXT, "The claim's id, where its file has one.")
_RECOVERED = Column("recovered", MONEY, "What suppliers have paid back of its cost, in the currency of the results.")
_PAID_DATE = Column("paid_date", DATE, "The last day on which one of its lines is paid.")
_SUBSYSTEM = Column("subsystem", TEXT, "The subsystem in which the parts list puts the part's latest number.")
_SYSTEM = Column("system", TEXT, "The system in which the parts list puts the part's latest number.")
_OPEN_COST = Column("open_cost", MONEY, "The part of cost that is not paid yet.")
_ORIGINAL = (
    Column("original_cost", MONEY, "Its cost as the files give it; NULL where it has none, or several currencies."),
    Column("original_currency", TEXT, "The currency in which the file gives that amount."),
)
_VERSION = Column("version", COUNT, "Counts the files that have come under this name, from 1.")
_KIND = Column(
    "kind", TEXT, "The kind of input: units, claims, usage, events, nevada, plan, parts, contracts or rates."
)

TABLES: tuple[Table, ...] = (
    Table(
        "products",
        "One row for each product, with the terms under which it was analysed.",
        (
            PRODUCT,
            Column("as_of", DATE, "The last day that the data cover; NULL for an event list."),
            Column("age_unit", TEXT, "The unit of every age of this product; NULL where it is unknown."),
            Column("units", COUNT, "Its units, sold or not, without those that are set aside."),
            Column("claims", COUNT, "Its claims, without those that are set aside."),
            Column("age_limit", NUMBER, "The warranty's age limit, in age units; NULL for none."),
            Column("usage_limit", NUMBER, "The warranty's usage limit, in the meter's unit; NULL for none."),
            Column("units_in_service", COUNT, "Units that had been sold by as_of."),
            Column("layout", TEXT, "How its data came: dated, nevada, events, or claims with no units."),
            Column("confidence", NUMBER, "The level of its intervals, as a share."),
            Column("rate_window", COUNT, "The number of points of a curve over which its slope, the rate, is taken."),
            Column("steps_per_year", NUMBER, "Age units in 365.25 days; NULL where that is unknown."),
            Column("currency", TEXT, "The currency of the results, as stated or as the files show; else NULL."),
            Column("usage_unit", TEXT, "The meter's unit, as stated or as the files show; else NULL."),
        ),
    ),
    Table(
        "units",
        "One row for each unit, or for a batch of counted units. Further columns of the files follow, as x_<name>.",
        (
            _UNIT_ID,
            PRODUCT,
            Column("production_date", DATE, "The day it was built."),
            Column("in_service_date", DATE, "The day its warranty began; NULL while unsold, and in event lists."),
            Column("end_date", DATE, "The last day on which it was observed; NULL where observation goes on."),
            Column(
                "quantity",
                COUNT,
                "Units that the row stands for: 1, unless they are counted or a lot; 0 for a unit's second or later "
                "window of observation in an event list.",
            ),
            Column("age_limit", NUMBER, "The age at which all its cover ends, a contract's too, in age units."),
            Column("usage_limit", NUMBER, "The usage at which all its cover ends, in the meter's unit."),
            Column("first_age", NUMBER, "The first age at which it is at risk, in age units."),
            Column("last_age", NUMBER, "The last age at which it is at risk, in age units."),
            Column(
                "sale_source",
                TEXT,
                "Where its day of sale comes from: units, claim, or assumed, which a warning explains.",
            ),
            Column("terms", TEXT, "The name of the entry of [[terms]] that gives its base cover; else NULL."),
            Column("warranty_end_date", DATE, "The last day of its base cover, where its file gives one."),
            Column("base_age_limit", NUMBER, "The age at which its base cover ends, in age units; NULL for no limit."),
            Column("base_usage_limit", NUMBER, "The usage at which its base cover ends, in the meter's unit."),
            Column("assumed_sale_date", DATE, "The day of sale that the analyses take, where sale_source is assumed."),
            Column("end_age", NUMBER, "The age at which its observation ended, in or out of cover; else NULL."),
            Column(
                "mode_limits",
                JSON,
                "For claimcurve's own use: the age limits, then the usage limits, that [[terms]] give each of "
                "product_settings.mode_groups.",
            ),
            _UNIT_NUMBER,
        ),
    ),
    Table(
        "claims",
        "One row for each claim that is not set aside, with its lines added up. Further columns of the "
        "files follow, as x_<name>, and those of the parts list as part_<name>.",
        (
            _CLAIM_ID,
            _UNIT_ID,
            PRODUCT,
            Column("failure_mode", TEXT, "The mode of its costliest line, by its commonest spelling; else (unknown)."),
            Column("failure_date", DATE, "The failure date of its costliest line."),
            Column("report_date", DATE, "The first day on which one of its lines was reported."),
            Column("age", NUMBER, "The unit's age at the failure, in age units."),
            Column("quantity", COUNT, "Claims that the row stands for: 1 unless they are counted."),
            Column("cost", MONEY, "The row's total before recoveries, in the currency of the results."),
            Column("cost_imputed", FLAG, "Whether the cost was filled from the settings or from a mean."),
            Column("is_open", FLAG, "Whether it has a line that is not paid yet."),
            Column("usage", NUMBER, "The meter's total at the failure; NULL where absent or implausible."),
            _SOURCE_FILE,
            _SOURCE_ROW,
            Column("status", TEXT, "The status of its costliest line."),
            Column("claim_type", TEXT, "The type of its costliest line."),
            Column("usage_fault", TEXT, "Why its usage was dropped as implausible; else NULL."),
            _RECOVERED,
            Column("labour_hours", NUMBER, "The sum of its lines' hours; NULL where none has any."),
            _PAID_DATE,
            Column("liability", TEXT, "base, or extended where only a contract or its unit's own limits cover it."),
            Column("part_number", TEXT, "The part's number as it was claimed; NULL without a parts list."),
            _SUBSYSTEM,
            _SYSTEM,
            *_ORIGINAL,
            _OPEN_COST,
            Column("cost_today", MONEY, "Its cost at the exchange rates of as_of. The forecast uses this."),
            Column(
                "batch_date", DATE, "For a counted claim, the day of sale of the shipment that it is counted against."
            ),
            Column("sound_age", NUMBER, "Where it was found at an inspection, the last age at which all was well."),
            _UNIT_NUMBER,
            Column("description", TEXT, "Its notes, from all its lines and columns of free text, with | between."),
            Column(
                "suggested_mode",
                TEXT,
                "The failure mode that its notes point to, where it came with no mode or a catch-all.",
            ),
            Column("suggested_chance", NUMBER, "The chance that suggested_mode is right."),
            Column(
                "mode_is_suggested",
                FLAG,
                "Whether failure_mode was taken from suggested_mode, by the setting text.apply_above.",
            ),
        ),
    ),
    Table(
        "claims_by_month",
        "The claims of each month and mode, for the products that have no units.",
        (
            PRODUCT,
            MODE,
            Column("month", DATE, "The first day of the month of failure."),
            Column("claims", COUNT, "Claims of that month. The latest months lack those that are not reported yet."),
            Column("cost", MONEY, "Their cost, in the currency of the results."),
            Column("claims_to_date", COUNT, "Claims up to the end of that month."),
            Column("cost_to_date", MONEY, "Their cost, in the currency of the results."),
        ),
    ),
    Table(
        "suggestion_accuracy",
        "How often a claim's failure mode can be told from its notes, for each product that has claims with "
        "no useful code.",
        (
            PRODUCT,
            Column("status", TEXT, "ok, skipped or failed."),
            Column("coded_claims", COUNT, "Claims with notes, and a mode that is no catch-all."),
            Column("modes", COUNT, "The number of different modes among those claims."),
            Column("learned_from", COUNT, "The coded claims that the classifier learned from."),
            Column("held_out", COUNT, "The coded claims on which it was tested, each by a fit that had not seen it."),
            Column("accuracy", NUMBER, "The share of the held-out claims for which it named the right mode."),
            *bounds("accuracy", "as a share"),
            Column("sure_held_out", COUNT, "Held-out claims to which it gave a chance of 0.8 or more."),
            Column("sure_accuracy", NUMBER, "The share of sure_held_out for which it was right."),
            Column("suggested", COUNT, "Claims that have a suggested_mode."),
            Column("applied", COUNT, "Claims that count under their suggested mode, by the setting text.apply_above."),
            Column("note", TEXT, "Why nothing is suggested; else NULL."),
        ),
    ),
    Table(
        "parts",
        "One row for each number that the parts list names. Further columns of the files follow, as x_<name>.",
        (
            Column("part", TEXT, "The number, as the list first spells it."),
            Column("replaced_by", TEXT, "Its successor; several have a slash between them."),
            Column("failure_mode", TEXT, "The latest number of its chain of replacements, under which it counts."),
            _SUBSYSTEM,
            _SYSTEM,
            _SOURCE_FILE,
            Column("source_row", COUNT, "Its last row in that file; NULL where only other parts' rows name it."),
        ),
    ),
    Table(
        "claim_lines",
        "One row for each line of a dated claim in claims or other_claims, as it stands in its file.",
        (
            _CLAIM_ID,
            Column("line", TEXT, "The line's number, where its file has one."),
            _UNIT_ID,
            PRODUCT,
            Column("liability", TEXT, "That of its claim: base, extended, goodwill or recall."),
            Column("failure_mode", TEXT, "The line's own mode, as it is spelled; a listed part's latest number."),
            Column("failure_date", DATE, "The line's own failure date."),
            Column("line_type", TEXT, "Such as part or labour."),
            Column("is_recovery", FLAG, "Whether its type says that a supplier paid it back."),
            Column("cost", MONEY, "Its amount, with its sign, in the currency of the results."),
            Column("labour_hours", NUMBER, "Its hours of labour."),
            Column("paid_date", DATE, "The day of its payment."),
            Column("is_open", FLAG, "Whether it is not paid by as_of."),
            Column("status", TEXT, "Its status."),
            Column("claim_type", TEXT, "Its claim type."),
            _SOURCE_FILE,
            _SOURCE_ROW,
            *_ORIGINAL,
        ),
    ),
    Table(
        "other_claims",
        "One row for each goodwill or recall claim, as [claims.types] defines them. They do not count as failures.",
        (
            _CLAIM_ID,
            _UNIT_ID,
            PRODUCT,
            Column("liability", TEXT, "goodwill or recall."),
            Column("claim_type", TEXT, "Its type."),
            Column("failure_mode", TEXT, "The mode of its costliest line, as it is spelled."),
            Column("failure_date", DATE, "The day of the work."),
            Column("report_date", DATE, "The first day on which one of its lines was reported."),
            _PAID_DATE,
            Column("age", NUMBER, "The unit's age on failure_date, in days; NULL for a unit in stock."),
            Column("cost", MONEY, "Its total before recoveries, in the currency of the results."),
            _RECOVERED,
            Column("is_open", FLAG, "Whether it has a line that is not paid yet."),
            _SOURCE_FILE,
            _SOURCE_ROW,
            *_ORIGINAL,
            _OPEN_COST,
        ),
    ),
    Table(
        "contracts",
        "One row for each sold contract that counts.",
        (
            Column("contract_id", TEXT, "The contract's id, where its file has one."),
            _UNIT_ID,
            PRODUCT,
            Column(
                "contract_date",
                DATE,
                "The day on which it was sold; or, if the file gives none, the day on which its unit was.",
            ),
            Column(
                "age_limit",
                NUMBER,
                "Its age limit, in days from its unit's sale; NULL where it gives none, or has none.",
            ),
            Column(
                "usage_limit", NUMBER, "Its usage limit, in the meter's unit; NULL where it gives none, or has none."
            ),
            Column("price", MONEY, "Its price, converted to the results' currency at the rate of contract_date."),
            Column("original_price", MONEY, "Its price as the file gives it."),
            _ORIGINAL[1],
            Column("cancel_date", DATE, "The last day of its cover, where it was cancelled by as_of."),
            _SOURCE_FILE,
            _SOURCE_ROW,
        ),
    ),
    Table(
        "exchange_rates",
        "One row for each exchange rate in force. It holds until its currency's next one.",
        (
            Column("currency", TEXT, "The currency's code."),
            Column("rate_date", DATE, "The first day on which it holds; NULL for a rate that has no date."),
            Column("rate", NUMBER, "What one unit of the currency is worth in that of the results."),
            Column("source_file", TEXT, "The file that gives it; NULL for the settings."),
        ),
    ),
    Table(
        "mode_covers",
        "One row for each mode that has its own cover. The others have the limits in products.",
        (
            PRODUCT,
            Column("failure_mode", TEXT, "The mode."),
            Column("age_limit", NUMBER, "Its age limit, in age units; NULL for none."),
            Column("usage_limit", NUMBER, "Its usage limit, in the meter's unit; NULL for none."),
        ),
    ),
    Table(
        "usage_readings",
        "One row for each reading that counts, of a usage file or on the end row of an event list.",
        (
            _UNIT_ID,
            Column("reading_date", DATE, "The day of the reading; NULL in an event list."),
            Column("usage", NUMBER, "The meter's total, in its own unit."),
            PRODUCT,
            Column("age", NUMBER, "The unit's age then, in age units."),
            _UNIT_NUMBER,
        ),
    ),
    Table(
        "set_aside_rows",
        "One row for each row of a loaded file that does not count. Each is judged again at every refresh.",
        (
            _SOURCE_FILE,
            _SOURCE_ROW,
            _KIND,
            Column("reason", TEXT, "The first reason that applies, such as unreadable or unknown_unit."),
            Column("detail", TEXT, "The reason in words."),
            Column("raw", TEXT, "The row's cells as they were written, with | between them."),
            _VERSION,
            Column("sheet", TEXT, "The sheet, where the file is a workbook."),
            Column(
                "cost",
                MONEY,
                "The row's cost, in the currency of the results; an earlier version's, if its file has no costs.",
            ),
        ),
    ),
    Table(
        "uploads",
        "One row for each version of a file. For a loaded one, read = used + set aside + superseded, in rows and cost.",
        (
            _SOURCE_FILE,
            _VERSION,
            Column("received_at", TIMESTAMP, "When a run first saw it, in the local time of that machine."),
            Column("kind", TEXT, "The kind of input; for a workbook of several, all of them with commas between."),
            Column("status", TEXT, "loaded, replaced, duplicate or refused; or removed, from a mirrored source."),
            Column("message", TEXT, "Why it has that status, or what vanished when it came."),
            Column("rows_read", COUNT, "Rows of data, without titles, headers, blanks and totals."),
            Column("rows_used", COUNT, "Rows that count."),
            Column("rows_set_aside", COUNT, "Rows in set_aside_rows."),
            Column("rows_superseded", COUNT, "Rows that gave way to a later version."),
            Column("cost_read", TOTAL, "The sum of its readable costs, in the currency of the results."),
            Column(
                "cost_used",
                TOTAL,
                "The part of cost_read that stands in claims and other_claims, less their recoveries.",
            ),
            Column("cost_set_aside", TOTAL, "The part of cost_read that is set aside."),
            Column("cost_superseded", TOTAL, "The part of cost_read that a later version replaced."),
            Column("place", COUNT, "Its place in the order of uploads, from 1; a later one wins."),
            Column("sha256", TEXT, "The checksum of its bytes. They are kept as store/uploads/<sha256>.zst."),
        ),
    ),
    Table(
        "data_checks",
        "One row for each check of the input files, over all loaded files of its kind, and for each check "
        "that two results agree.",
        (
            Column("kind", TEXT, "The kind of input that was checked, or results."),
            Column("expectation", TEXT, "Its type in Great Expectations; or tie, where two results must agree."),
            Column("column_name", TEXT, "The column checked."),
            Column("success", FLAG, "Whether every file met it."),
            Column("failing_rows", COUNT, "Rows that failed; NULL where it is not about single rows."),
            Column("suite", TEXT, "built-in, or workspace for the user's own."),
            Column("expects", TEXT, "What is expected, in words."),
        ),
    ),
    Table(
        "warnings",
        "One row for each warning of this refresh.",
        (
            Column("product", TEXT, "The product concerned; NULL for all."),
            Column("source_file", TEXT, "The file concerned, if one is."),
            Column("message", TEXT, "What is wrong or doubtful, and what to do."),
        ),
    ),
    Table(
        "analysis_status",
        "Whether each analysis of a product and mode was made, and if not, why. Look here when a table is empty.",
        (
            PRODUCT,
            MODE,
            Column(
                "analysis",
                TEXT,
                "The table that the analysis fills; for a failed step that fills none, the step's name.",
            ),
            Column("status", TEXT, "ok, skipped or failed."),
            Column("reason", TEXT, "Why it was skipped or failed; for ok, a caveat or NULL."),
        ),
    ),
    Table(
        "runs",
        "One row for each refresh, up to the one that published these results.",
        (
            Column("run_id", TEXT, "Names the refresh."),
            Column("started_at", TIMESTAMP, "When it began, in UTC."),
            Column("seconds", NUMBER, "How long it took; for the last, until its results were checked."),
            Column("as_of", DATE, "The as_of that it used."),
            Column("status", TEXT, "ok; degraded, where an analysis failed and the rest was published; or failed."),
            Column("version", TEXT, "The version of claimcurve."),
            Column("message", TEXT, "Why it failed, or was degraded."),
            Column("reserve", NUMBER, "The total reserve that it gave."),
        ),
    ),
    Table(
        "settings",
        "One row for each setting of this refresh that is not at its default.",
        (
            Column("key", TEXT, "Its path, such as warranty.age_limit."),
            Column("value", TEXT, "Its value, as JSON."),
        ),
    ),
    Table(
        "product_settings",
        "For claimcurve's own use: one row for each product, with the settings that a slice needs to "
        "analyse it as the refresh did.",
        (
            PRODUCT,
            Column("settings", JSON, "Its keys laid over the workspace's, with each part under its latest number."),
            Column("terms_on_sale", JSON, "The base covers now sold, with their shares; NULL where all have one."),
            Column("mode_groups", JSON, "The sets of modes that the same entries of [[terms]] name."),
        ),
    ),
)
