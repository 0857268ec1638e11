"""The layouts that a table can have, with the fields that each needs and takes."""

from dataclasses import dataclass

from claimcurve.readers.typed import KIND_FIELDS


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    needs: tuple[str, ...]  # columns that must be there
    fields: tuple[str, ...]


# Read from further columns, which stay as they are.
SIDE_FIELDS = {
    "claims": ("line_type", "labour_hours", "paid_date"),
    "events": ("entry_age", "sound_age"),
    "units": ("warranty_end_date",),
}


def _layout(name: str, needs: str, without: str = "", kind: str = "") -> Layout:
    kind = kind or name
    left_out = (*without.split(), *SIDE_FIELDS.get(kind, ()))
    return Layout(name, kind, tuple(needs.split()), tuple(f for f in KIND_FIELDS[kind] if f not in left_out))


# In the order in which they are tried. A claim on a known unit takes product and sale from that unit, and counts once.
LAYOUTS = (
    _layout("plan", "in_service_date planned_units"),
    _layout("nevada", "in_service_date quantity", without="observed_from end_date return_months return_counts"),
    _layout("claims", "unit_id failure_date", without="product in_service_date quantity"),
    _layout("counted claims", "in_service_date failure_date", without="unit_id", kind="claims"),
    _layout("usage", "unit_id reading_date usage"),
    _layout("events", "age", without="last_age"),
    _layout("contracts", "unit_id"),
    _layout("units", "unit_id", without="quantity"),
    _layout("counted units", "in_service_date quantity", without="unit_id", kind="units"),
    _layout("parts", "part"),
    _layout("rates", "currency rate_date rate"),
)

# Tried only where no other fits, since claims whose column of units is not recognised would pass for these.
CLAIMS_ALONE = _layout("claims alone", "failure_date", without="unit_id in_service_date", kind="claims")

UNSHAPED = Layout("unshaped", "", (), ())  # any table, before `sql` has given it a shape

CONTRACT_LIMITS = ("age_limit", "contract_end_date", "usage_limit")


def layout_named(name: str) -> Layout:
    return next(layout for layout in (*LAYOUTS, CLAIMS_ALONE) if layout.name == name)
