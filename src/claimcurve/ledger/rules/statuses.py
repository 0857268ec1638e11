"""What a claim's status means: as the settings list it, or else by its words."""

import re

from claimcurve.settings.sections import EXCLUDED_STATUSES, OPEN_STATUSES, ClaimRules

_WORDS = {
    "exclude": r"reject\w*|den(y|ied|ial)|declin\w+|refus\w+|cancel\w*|void\w*|withdrawn|disallowed|invalid|deleted"
    r"|duplicate|abgelehnt|storniert|rechazad[oa]|rejet[eé]e?|not (approved|accepted|covered|warrant\w*)",
    "open": r"pend\w+|(re)?open(ed)?|(re)?submitted|review\w*|await\w*|waiting|hold|in (progress|process)|processing"
    r"|new|received|draft|unpaid|outstanding|suspended|investigat\w+|assess\w+|appeal\w*|disputed?|offen|in bearbeitung"
    r"|en cours|not (yet )?(paid|settled|closed|processed)|to be paid|ready (for|to) pay\w*|for payment",
    "paid": r"paid|settled|credited|reimbursed|closed|completed?|processed|posted|invoiced|final(i[sz]ed)?|done|bezahlt"
    r"|erledigt|abgeschlossen|pay[eé]e?|pagad[oa]",
    "approved": r"approved|accepted|authori[sz]ed|granted|valid|ok|adjusted|anerkannt|genehmigt|aprobad[oa]",
}
_QUALIFIED = r"\b(partly|partial(ly)?|in part|not (reject|den|declin|cancel)\w+)\b"


def meaning_of(status: str, rules: ClaimRules) -> str | None:
    """exclude, open, paid, or approved, which is paid unless a date of payment is lacking. None where it is unknown."""
    listed = {"exclude": rules.exclude["status"], "open": rules.open, "paid": rules.paid}
    for effect, values in listed.items():
        if status in (value.strip().lower() for value in values):
            return effect
    if status in (*EXCLUDED_STATUSES, *OPEN_STATUSES):
        return "paid"  # the settings have taken it off its list
    words = " ".join(re.findall(r"[^\W_]+", status))
    found = [effect for effect, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)]
    if "exclude" in found and ("open" in found or re.search(_QUALIFIED, words)):
        return None  # as in "rejected, appeal pending"
    if found and found[0] in ("exclude", "open") and not listed[found[0]]:
        return "paid"
    return found[0] if found else None
