"""Names and numbers as any solver's reader will take them."""

from collections.abc import Callable, Sequence

from histopt.milp.builder import distinct

_LONGEST_NAME = 200  # bytes; readers stop at 255, and a number may follow


def legal_names(
    names: Sequence[str], spell: Callable[[str], str], is_reserved: Callable[[str], bool]
) -> list[str]:
    """Legal names stay as they are. The others are mended, and numbered if they then clash."""

    def mend(name: str) -> str:
        name = spell(name)
        if not name.isprintable():
            name = "".join(letter if letter.isprintable() else "_" for letter in name)
        if not name or is_reserved(name):
            name = "_" + name
        return name.encode()[:_LONGEST_NAME].decode(errors="ignore")

    mended = [mend(name) for name in names]
    order = sorted(range(len(names)), key=lambda at: mended[at] != names[at])
    for at, name in zip(order, distinct([mended[at] for at in order]), strict=True):
        mended[at] = name
    return mended


def number(value: float) -> str:
    """The shortest text that reads back to the same value."""
    return repr(float(value) + 0.0).removesuffix(".0")
