"""The headers that are known, and how sure each makes us.

Patterns are matched against a header's key: its letters and digits in lower case, with `number`, `nr` and `#` as `no`.
A *sure* header has one meaning in warranty data. A *fallback* is taken only where no surer column is there, and a
*doubtful* one is then taken with a warning. A header that merely *resembles* a missing field is pointed out.
"""

import re
import unicodedata
from enum import IntEnum
from functools import cache, lru_cache

from claimcurve.readers.currencies import SIGNS
from claimcurve.readers.typed import AMOUNTS, FIELD_TYPES, KIND_FIELDS

_TYPED = tuple(field for field in FIELD_TYPES if not field.startswith(("return_", "last_")))
FIELDS = (*_TYPED, "part_number", "description")  # the ledger makes these two from further columns, which stay
DATE_FIELDS = tuple(field for field in _TYPED if FIELD_TYPES[field].is_temporal())
NUMBER_FIELDS = tuple(field for field in _TYPED if FIELD_TYPES[field].is_numeric())

# Spellings of the units in which ages and usage are given.
MEASURES = {
    **dict.fromkeys(("day", "days", "d", "tage", "jours"), "days"),
    **dict.fromkeys(("week", "weeks", "wk", "wks"), "weeks"),
    **dict.fromkeys(("month", "months", "mo", "mos", "mth", "mths", "monate", "mois", "meses"), "months"),
    **dict.fromkeys(("year", "years", "y", "yr", "yrs", "jahre", "ans"), "years"),
    **dict.fromkeys(("hour", "hours", "h", "hr", "hrs", "std"), "hours"),
    **dict.fromkeys(("km", "kms", "kilometers", "kilometres"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "miles"),
    **dict.fromkeys(("pc", "pcs", "ea", "unit", "units", "stk"), "units"),
    **dict.fromkeys(("minute", "minutes", "mins"), "minutes"),
    **dict.fromkeys(("cycle", "cycles"), "cycles"),
    "seconds": "seconds",
    "pages": "pages",
    "kwh": "kWh",
}


class Match(IntEnum):
    MAPPED = 0
    EXACT = 1
    SURE = 2
    FALLBACK = 3
    DOUBTFUL = 4


def _dated(events: str) -> str:
    return f"(?:{events})(?:date|datetime|timestamp|month|on|at)|(?:date|month)(?:{events})"


_ID = "(?:id|no)"
_DISTANCE = "km|kms|kilomet(?:er|re)s|miles"
_METER = (
    "odo|odometer|mileage|milage|meter|hou?rs?meter|(?:engine|operating|machine|run|running|usage)(?:hours|hrs)|smu"
    "|(?:cycle|page)count|kilometerstand|kmstand|laufleistung|betriebsstunden|kilometrage|kilometraje|chilometraggio"
)
_COVER = "(?:extended)?(?:warranty|cover|coverage)(?:period|term|length|duration|limit)?"
_ENDS = "(?:end|ends|expiry|expires|expiration|exp|until|validuntil|validto|to|through)(?:date|on|at)?"
_SCALE = r"(?:hundreds?|thousands?|millions?|kilo|mega|k|m|10+s?)?"
_SPAN = f"{_SCALE}(?:hours?|hrs|days?|weeks|months|years|minutes|seconds|cycles|revolutions|mileage|{_DISTANCE})"
_AGE = f"age|time|{_SPAN}"
_UNIT = "unit|asset|equipment|machine|vehicle|device"

_SURE = {
    "unit_id": f"(?:{_UNIT}|product)?serial{_ID}?|sn|serno|vin{_ID}?|vehicleidentificationno|(?:{_UNIT}){_ID}|imei"
    f"|chassis{_ID}?|frameno|assettag|servicetag|serien(?:nummer|no)|fahrgestell(?:nummer|no)"
    "|(?:numero|no?)d[ei]serie|serienummer",
    "product": "product(?:name|model)?|model(?:name)?|produkt|modell|produit|modele|producto|modelo|prodotto|modello",
    "production_date": _dated("production|prod|produced|build|built|manufactured?|manufacturing|mfg|mfd|assembly")
    + "|built|manufactured|(?:produktions|herstell|bau)datum|datede(?:production|fabrication)|fechadefabricacion",
    "in_service_date": _dated(
        "inservice|sales?|sold|retail|purchased?|warrantystart|servicestart|install|installed|installation"
        "|commission(?:ing|ed)?|activation|activated"
    )
    + "|inservice|warrantystart|(?:verkaufs|kauf|inbetriebnahme)datum|inbetriebnahme|garantiebeginn"
    "|datede(?:vente|miseenservice)|fecha(?:de)?venta|data(?:di)?vendita|verkoopdatum",
    "end_date": _dated("retire(?:d|ment)|scrap(?:ped)?|decommission(?:ed|ing)?|outservice|disposal|endservice|censor")
    + "|lastobserved(?:date)?|observed(?:to|until)|observationend|endobservation",
    "observed_from": "firstobserved(?:date)?|observationstart|observedsince",
    "warranty_end_date": f"(?:base|standard|factory)?(?:warranty|guarantee|cover(?:age)?|covered){_ENDS}"
    "|(?:date)?(?:end|expiry|expiration)(?:warranty|cover(?:age)?)(?:date)?|garantie(?:ende|ablauf|bis)(?:datum)?"
    "|(?:datede)?finde(?:la)?garantie|(?:fecha(?:de)?)?fin(?:de)?garantia|(?:data)?(?:fine|scadenza)garanzia",
    "age_limit": f"{_COVER}(?:in)?(?:days|weeks|months|years)|(?:days|months|years){_COVER}|garantiemonate",
    "usage_limit": f"{_COVER}(?:in)?(?:{_DISTANCE}|mileage)(?:limit)?|(?:mileage|odometer|hours|{_DISTANCE})limit",
    "updated_at": _dated("(?:last)?(?:updated?|modified|changed)") + "|(?:last)?(?:updated|modified)|lastupdate",
    "quantity": "count|freq|frequency|nounits|unitcount|menge|anzahl|stuckzahl|quantite|cantidad",
    "claim_id": f"(?:warranty)?claim(?:{_ID}|ref|reference)|(?:antrags|reklamations|schadens?)(?:nummer|no)",
    "line": f"(?:claim)?line(?:item)?{_ID}|claimline|lineitem",
    "failure_date": _dated(
        "fail(?:ure|ed)?|fault|defect|damage|repair(?:ed)?|incident|breakdown|occurrence|return(?:ed)?"
    )
    + "|(?:ausfall|schadens?|reparatur)datum|datede(?:panne|defaillance|reparation)"
    "|fecha(?:de)?(?:fall[oa]|averia|reparacion)|data(?:di|del)?guasto",
    "report_date": _dated("(?:claim)?(?:report|reported|received|submit|submitted|submission|filed|notified)")
    + "|reported|(?:melde|eingangs)datum|datededeclaration",
    "failure_mode": "mode|(?:failure|fault|defect)(?:mode|type|code|category)|failedcomponent|failedpart|causalpart"
    "|modefailure|fehler(?:art|code|bild)|ausfallart|modededefaillance|mododefall[oa]",
    "cost": "(?:total)?(?:claim|repair|warranty)?costs?(?:total|amount)?|(?:total)?(?:claim|paid)(?:amount|total|value)"
    "|total(?:amount|paid)|amountpaid|(?:gesamt)?kosten|cout(?:total)?|cost[eo](?:totale?)?",
    "currency": "(?:claim|cost)?currency(?:code)?|ccy|curr|wa(?:e)?hrung|devise|moneda|valuta",
    "usage": f"(?:total|cumulative)?(?:{_METER}|usage|{_DISTANCE})(?:reading|value|at(?:failure|repair|claim))?"
    "|(?:failure|repair)(?:mileage|odometer)|hoursatfailure",
    "status": "claim(?:status|state)|statut|estado",
    "claim_type": "typeclaim|claimcategory|antragsart",
    "line_type": "(?:claim)?(?:line|cost|charge|expense|item|posting)(?:item)?(?:type|category|kind|element)"
    "|type(?:line|cost)|kostenart|positionsart",
    "labour_hours": "(?:total|claimed|paid)?(?:labou?r|work|man|technician|tech|repair|flatrate|billed)(?:hours|hrs|h)"
    "|labou?rtime(?:hours|hrs|h)?|hours(?:labou?r|worked|billed)|arbeits(?:stunden|zeit)",
    "paid_date": _dated("(?:claim)?(?:paid|payment|pay|settled|settlement|credited|reimbursed|reimbursement)")
    + "|(?:zahlungs|zahl)datum|datede(?:paiement|reglement)|fecha(?:de)?pago",
    "planned_units": "(?:planned|plan|budget(?:ed)?|forecast)(?:units|sales|quantity|volume|shipments)"
    "|(?:units|sales|quantity|volume)(?:planned|plan|budget|forecast)|planned|planmenge",
    "reading_date": _dated("(?:meter)?read(?:ing)?|odometer|meter|mileage|usage") + "|ablesedatum|datedereleve",
    "age": "time|(?:event|failure|survival|system|operating)(?:age|time)|(?:age|time)(?:at|to)(?:event|failure)"
    "|(?:time|days|months|hours)inservice|t?stop|stoptime|futime|stateendtime|timetofors|lifetime"
    f"|(?:{_AGE})(?:at|to|until)(?:event|fail|failure)",
    "entry_age": f"(?:{_AGE})?(?:at)?(?:entry|enter|(?:left)?truncation|truncated)(?:{_AGE})?|tstart",
    "sound_age": f"(?:{_AGE})?(?:lower|left|intervalstart|startinterval)(?:bound|limit)?(?:{_AGE})?|{_SPAN}l"
    "|lastinspect(?:ed|ion)(?:time)?",
    "event": "event(?:type|code|indicator)|status|censor(?:ed|ing)?(?:code|indicator|type)?|cens|failed|delta"
    "|(?:state)?fors|failureretirement|retirement|endservice",
}
_FALLBACK = {
    "unit_id": f"{_UNIT}|system{_ID}?|engine{_ID}|fin",
    "product": f"(?:product|model)(?:{_ID}|code|line|family|type)|sku",
    "in_service_date": _dated("delivery|delivered|registration|registered|start") + "|lieferdatum|erstzulassung",
    "quantity": "units",
    "claim_id": f"claim|rma{_ID}?",
    "failure_date": _dated("claim|event|service|ro|repairorder|workorder") + "|date|datum|fecha",
    "report_date": _dated("claim"),
    "failure_mode": "fault|defect|(?:root|failure)?cause(?:code)?|causefailure|component|fehler|ursache|panne",
    "cost": "(?:approved|net|claimed)(?:amount|cost)|amount(?:approved|claimed)|betrag|montant|importe|importo",
    "reading_date": "date|datum|fecha|timestamp|datetime|(?:snapshot|as)date",
    "age": f"hours|hrs|days|weeks|months|years|cycles|{_DISTANCE}|mileage|t|duration",
    "entry_age": f"(?:{_AGE})?(?:start|begin|from)(?:{_AGE})?|time1",
    "event": "type|state|failure|fail|outcome",
}
_DOUBTFUL = {
    "in_service_date": _dated("ship|shipped|shipment|shipping|dispatch") + "|shipped|sold",
    "claim_id": f"(?:repair|work)order{_ID}?|(?:ro|wo|case|ticket){_ID}",  # often unique only within one dealer
    "cost": "amount|total",
}
# A log's own headers. They yield to any other, and are no matter for a warning.
OF_A_LOG = {"failure_date": "datetime|timestamp", "failure_mode": "failure"}
# Headers that have a meaning in one layout only.
_IN_LAYOUT = {
    "units": {"unit_id": "id"},
    "counted units": {
        "quantity": "(?:units|quantity|no)?(?:shipped|sold)(?:units|quantity)?|shipments|sales|volume|population|n"
        "|(?:ship|shipment|sales)quantity|(?:quantity|units)inservice",
        "in_service_date": _dated("ship|shipped|shipment|shipping"),
    },
    "counted claims": {
        "quantity": "(?:no|units|quantity)?(?:returns|returned|failures|failed|claims)|n"
        "|(?:return|claim)(?:count|quantity)",
        "in_service_date": _dated("ship|shipped|shipment|shipping"),
    },
    "usage": {"usage": "(?:total|cumulative)?(?:hours|hrs|cycles)|reading|counter"},
    "events": {
        "unit_id": f"id|(?:subject|sample|engine|item){_ID}?|sys",
        "quantity": "n|noinstate|(?:case)?weights?|wt|counts|multiplicity"
        "|(?:no?)(?:of)?(?:events|failures|repairs|claims|replacements|units|items|obs|observations|cases)"
        "|(?:event|failure|repair|claim)(?:count|frequency)",
    },
}
_PERIOD, _SOLD = "week|year|quarter|period", "ship|shipped|shipment|shipping|sales?|sold|inservice"
_IN_LAYOUT["nevada"] = {
    "quantity": _IN_LAYOUT["counted units"]["quantity"] + "|ship|nshipped",
    "in_service_date": _IN_LAYOUT["counted units"]["in_service_date"]
    + f"|month|date|cohort|monat|column1|(?:{_SOLD}|accident|origin|cohort|vintage)?(?:{_PERIOD})"
    f"|(?:{_PERIOD})(?:of)?(?:{_SOLD})",
}
# What an event list's column may be called where no other header gives the field.
LAST_RESORTS = {
    "age": f"(?:{_AGE})?(?:upper|right|end|exit|stop|to|intervalend|endinterval)(?:bound|limit)?(?:{_AGE})?|time2"
    f"|(?:operating|running|service|total)?{_SPAN}u?|distance|life|ttf|inspectiontime",
    "event": "category|class|condition|result|indicator|flag|code|fs|fc|.*(?:status|censoring|censored|eventtype).*",
}
_IN_LAYOUT["plan"] = {
    "planned_units": "units|quantity|sales|volume|plan",
    "in_service_date": "(?:plan|planned)?(?:month|date|period)|monat",
}
_PART = (
    f"(?:spare|service)?part(?:{_ID}|code|ref|reference)?|pn|(?:material|component|article)(?:{_ID}|code)|matnr"
    "|(?:teile?|ersatzteil|sach|material|artikel)(?:nummer|no)|(?:reference|ref|numero|no?)(?:de)?(?:piece|pieza|parte)"
)
_NUMBER = f"(?:{_PART}|item{_ID}?|material|no)"
_LEVEL = f"(?:{_ID}|name|code)?"
# A parts list has headers of its own: elsewhere a system is a unit, and a component a mode.
_OF_PARTS = {
    Match.SURE: {
        "part": _PART,
        "replaced_by": f"(?:replaced|super[sc]eded|succeeded|substituted)(?:by|with|to){_NUMBER}?"
        f"|(?:successor|super[sc]ession|super[sc]eding){_NUMBER}?|(?:new|replacement|next){_NUMBER}"
        "|ersetztdurch|nachfolger?(?:teil)?(?:nummer|no)?|remplacee?par|(?:reemplaz|sustitu)[ai]d[oa]por|sostituitoda",
        "replaces": f"(?:replaces|super[sc]edes|predecessor){_NUMBER}?|ersetzt|vorga(?:e)?nger",
        "subsystem": f"(?:part)?sub(?:system|assembly){_LEVEL}|(?:teil|unter)system|baugruppe|soussysteme"
        "|s(?:ub|otto)sistema",
        "system": f"(?:part|main|major|vehicle|machine)?system{_LEVEL}|systeme|sistema|hauptgruppe",
    },
    Match.FALLBACK: {
        "part": f"(?:old|original|previous|former|super[sc]eded|replaced){_NUMBER}|item(?:{_ID}|code)?|material|sku"
        f"|component|teil|bauteil|piece|pieza|{_SURE['failure_mode']}",
        "replaced_by": f"replacement|(?:latest|current){_NUMBER}",
        "replaces": f"(?:old|previous|former|super[sc]eded|replaced){_NUMBER}",
        "subsystem": "assembly|subgroup",
    },
}
_CONTRACT = "(?:service|extended|maintenance)?(?:contract|agreement)|esc|vsc|extendedwarranty"
# So have contracts and exchange rates, for a price or a date means something else in any other file.
_OF_CONTRACTS = {
    Match.SURE: {
        "contract_id": f"(?:{_CONTRACT}|policy)(?:{_ID}|ref|reference)|vertrags?(?:nummer|no)"
        "|(?:numero|no?)d[ei]contrat(?:o|to)?",
        "unit_id": _SURE["unit_id"],
        "contract_date": _dated(f"(?:{_CONTRACT})(?:sale|sold|purchased?|signed)?")
        + f"|(?:{_CONTRACT})(?:sold|signed)|vertragsdatum|dated[eu]contrat|fecha(?:del?)?contrato",
        "contract_end_date": f"(?:{_CONTRACT}|warranty|cover(?:age)?){_ENDS}|vertragsende",
        "cancel_date": _dated(f"(?:{_CONTRACT})?(?:cancel(?:l?ed|l?ation)?|terminated)")
        + "|stornodatum|dated(?:e)?(?:resiliation|annulation)",
        "age_limit": _SURE["age_limit"]
        + f"|(?:{_CONTRACT})?(?:term|duration|length)(?:in)?(?:days|months|years)|(?:{_CONTRACT})(?:days|months|years)",
        "usage_limit": _SURE["usage_limit"] + f"|(?:{_CONTRACT}|term|max|maximum)(?:{_DISTANCE}|mileage|hours)",
        "price": f"(?:{_CONTRACT}|net|sales?|selling)?(?:price|premium|revenue)|preis|prix|precio|prezzo",
        "currency": _SURE["currency"],
        "status": f"(?:{_CONTRACT})(?:status|state)",
    },
    Match.FALLBACK: {
        "contract_id": f"{_CONTRACT}|id",
        "unit_id": _FALLBACK["unit_id"],
        "contract_date": _dated("sales?|sold|purchased?|signed") + "|date|datum",
        "contract_end_date": _ENDS,
        "age_limit": "months|years|term|duration|laufzeit",
        "usage_limit": f"{_DISTANCE}|hours",
        "price": "amount|value|fee|betrag|montant",
    },
    Match.DOUBTFUL: {"contract_date": _dated(f"(?:{_CONTRACT})?(?:start|effective)")},
}
_OF_RATES = {
    Match.SURE: {
        "currency": f"{_SURE['currency']}|(?:from|foreign|source)currency|isocode",
        "rate_date": _dated("rate|effective|valid|valuation|fx")
        + "|date|from|(?:valid|effective)from|fromdate|month|datum|gultigab|fecha",
        "rate": "(?:exchange|exch|fx|conversion|spot|closing)?rate|(?:wechsel)?kurs|taux(?:dechange)?"
        "|(?:tipode)?cambio",
    }
}
_OWN_HEADERS = {"parts": _OF_PARTS, "contracts": _OF_CONTRACTS, "rates": _OF_RATES}
_CLAIMED_PART = f"(?:primary|main)?(?:causal|failed|faulty|defective|defect|failure|claimed|replaced)?(?:{_PART})"
_LOT = (
    f"order|^(?:po|so){_ID}?$|^lot|batch|(?:production|build|sales)lot|shipment|deliver|invoice|consignment|pallet"
    "|auftrag|bestell|^charge|liefer|rechnung|commande|pedido|ordine"
)
_NOTE = (
    "descr(?:iption)?s?|desc$|text|comment|complaint|notes?$|symptom|problem|narrative|remark|concern|summary|details?$"
    "|story|correction|finding|observa|diagnos|verbatim|memo$|work(?:done|performed)|actiontaken|^(?:issue|cause)$"
    "|beschreibung|bemerkung|kommentar|beanstandung|befund|notiz|descri[pcz]|coment|remarque|omschrijving|opmerking"
)
_NO_NOTE = (
    "(?:code|id|no|date|type|category|class|flag|count|by|cost)$|^(?:date|has|is(?!sue))|(?:credit|debit|delivery)note"
    "|^(?:part|item|material|product|model|dealer|status|plant|vehicle|comp(?:onent)?|labou?r(?:op)?)desc"
)
_RESEMBLES = {
    "replaced_by": "replac|super[sc]e|success",
    "unit_id": "serial|chassis",
    "warranty_end_date": "(?:warrant|guarant|garant|cover).*(?:end(?!ed)|expir|until)|^expir",
    "price": "price|amount|cost|premium|fee",
    "in_service_date": "date|datum|sold",
    "failure_mode": "mode$|fail|fault|defect|cause|symptom|complaint|problem|descr|^part(?:no|name)?$|category",
    "cost": "cost|amount|price|paid$|charge|kosten|^value$",
    "usage": "odo|mileage|^hours$|^hrs$|cycles",
    "status": "status|decision|disposition|approv",
    "quantity": "^(?!part).*quantity|(?<!dis)(?<!ac)counts?$|^no$"
    "|^freq|^n(?:o|um)?(?:of)?(?:fail|event|unit|return|claim|repair)",
}
_MONEY = "|".join(sign for sign in SIGNS if sign.isalpha() and len(sign) > 2)
_QUALIFIERS = {
    **dict.fromkeys(AMOUNTS, f"(?:in)?(?:{_MONEY}|kr)"),
    **dict.fromkeys(DATE_FIELDS, "[dmyjt]{4,9}|utc|local|iso"),
    **dict.fromkeys(("usage", "usage_limit", "age", "age_limit", "quantity"), f"(?:in)?(?:{'|'.join(MEASURES)})"),
}


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """A header whatever its case, accents, spaces and punctuation."""
    text = unicodedata.normalize("NFKD", header).casefold().replace("#", "no").replace("%", "percent")
    text = re.sub(r"(?<![a-z])(?:(?:us|ca?|au?|nz|hk|s|nt|mx|r)\$|of(?![a-z])|in [$€£])", "", text)
    key = re.sub(r"[\W_]", "", text)
    key = re.sub(r"^(date|month|number|no)of(?=.{4})", r"\1", key)
    key = re.sub(r"^(?:number|num(?!ero))|(?:number|num|nbr|nr)$", "no", key)
    return re.sub("dt$", "date", key).replace("qty", "quantity").replace("amt", "amount")


@lru_cache(maxsize=16384)
def meanings(key: str, layout: str) -> dict[str, Match]:
    """The fields that a header could be, each with how sure that is."""
    found: dict[str, Match] = {}
    for field, match, pattern in _patterns(layout):
        if field not in found and pattern.fullmatch(key):
            found[field] = match
    return found


def names_a_part(key: str) -> bool:
    """Whether a column of claims may hold part numbers. The parts list then tells whether it does."""
    return re.fullmatch(f"{_CLAIMED_PART}|item(?:{_ID}|code)|material|(?:failed)?component", key) is not None


def names_a_lot(key: str) -> bool:
    """Whether an id is that of several units, as an order's is, and not a serial number."""
    return re.search(_LOT, key) is not None and re.search("serial|[bc]order|(?:work|repair|service)order", key) is None


def holds_notes(key: str) -> bool:
    """Whether a further column of claims is free text about the failure."""
    return re.search(_NOTE, key) is not None and re.search(_NO_NOTE, key) is None


def resembles(key: str, field: str) -> bool:
    return field in _RESEMBLES and re.search(_RESEMBLES[field], key) is not None


@cache
def _patterns(layout: str) -> list[tuple[str, Match, re.Pattern[str]]]:
    common = {field for kind, fields in KIND_FIELDS.items() if kind not in _OWN_HEADERS for field in fields}
    own = KIND_FIELDS[layout] if layout in _OWN_HEADERS else [field for field in _TYPED if field in common]
    usual = (
        (Match.SURE, _SURE),
        (Match.FALLBACK, _FALLBACK),
        (Match.FALLBACK, _IN_LAYOUT.get(layout, {})),
        (Match.DOUBTFUL, _DOUBTFUL),
        (Match.DOUBTFUL, OF_A_LOG if layout in ("claims", "claims alone") else {}),
    )
    exact = {field: field.replace("_", "") for field in own}
    tiers = ((Match.EXACT, exact), *(_OWN_HEADERS[layout].items() if layout in _OWN_HEADERS else usual))
    return [
        (field, match, re.compile(f"(?:{pattern})(?:{_QUALIFIERS.get(field, '')})?"))
        for match, patterns in tiers
        for field, pattern in patterns.items()
    ]
