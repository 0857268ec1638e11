"""Gives each drawn mode its colour."""

from collections import Counter

# Okabe and Ito's (2008) palette for colour-blind readers, with a wine red for its yellow, which is lost on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#882255")


def assign_colours(modes_by_product: dict[str, list[str]], usual: dict[str, str]) -> dict[str, dict[str, str]]:
    """A mode keeps one colour in every product, unless a commoner mode of that product already has it."""
    colours = {}
    for product, modes in modes_by_product.items():
        own: dict[str, str] = {}
        for mode in modes:
            if mode in usual and usual[mode] not in own.values():
                own[mode] = usual[mode]
        uses = Counter(usual.values())
        free = sorted((colour for colour in PALETTE if colour not in own.values()), key=uses.__getitem__)
        own |= dict(zip([mode for mode in modes if mode not in own], free, strict=False))
        usual = own | usual
        colours[product] = {mode: own[mode] for mode in modes}
    return colours
