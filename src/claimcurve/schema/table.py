"""How a result table is described."""

from dataclasses import dataclass

TEXT, NUMBER, COUNT, FLAG, DATE = "VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN", "DATE"
MONEY, TIMESTAMP, JSON = "DECIMAL(18, 6)", "TIMESTAMP", "JSON"
IN_MONEY = "in the currency of the results"  # `close --verify` knows an amount by these words in its meaning


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    meaning: str


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # of one product's rows, no two share these; empty where none is declared
    required: tuple[str, ...] = ()  # these hold a finite number in every row
    additive: tuple[str, ...] = ()  # in these, the modes add up to (all)
    cumulative: tuple[str, ...] = ()  # and in these, their rises from point to point do

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


PRODUCT = Column("product", TEXT, "The product; (unspecified) where the files name none.")
MODE = Column("failure_mode", TEXT, "The failure mode; (all) is every mode together.")
OBSERVED_SHARE = Column(
    "observed_share",
    NUMBER,
    "The share of those months in service in which any of the units was observed. Below 1, the rate "
    "lacks the claims of the other ages.",
)


def money(name: str, meaning: str) -> Column:
    """An amount that is worked out. The ledger's own are exact, and have the type `MONEY`."""
    return Column(name, NUMBER, f"{meaning}, {IN_MONEY}.")


def bounds(name: str, unit: str = IN_MONEY) -> tuple[Column, Column]:
    """The two columns that bound `name` at the confidence of the settings."""
    return (
        Column(f"{name}_lower", NUMBER, f"Lower bound of {name} at the set confidence, {unit}."),
        Column(f"{name}_upper", NUMBER, f"Upper bound of {name} at the set confidence, {unit}."),
    )
