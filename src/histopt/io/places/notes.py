"""What the user is told of the places that were looked up. `noun` is "site" or "customer"."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from histopt.io.findings import Findings
from histopt.io.places.gazetteer import region
from histopt.io.places.lookup import Found
from histopt.io.places.spelling import place_key
from histopt.io.tables.names import quote
from histopt.words import counted, listing

WARNING_SHARE = 0.01  # of demand, at places that are guesses
_MOST_LISTED = 25


def note_places(findings: Findings, found: Mapping[str, Found], noun: str, by: str, warning: bool) -> None:
    lands = Counter(each.place.country for each in found.values()).most_common()
    where = listing(f"{region(code).name} ({count:,})" for code, count in lands)
    findings.note(
        f"placed {counted(len(found), noun)} by {by}, with GeoNames, in {where}.",
        kind="places_looked_up",
        warning=warning,
    )
    spellings = defaultdict(list)
    for name, each in found.items():
        spellings[place_key(name), each.place[:-1]].append(quote(name))
    if twins := [" = ".join(names) for names in spellings.values() if len(names) > 1]:
        findings.note(
            f"these are one place, but count as several {noun}s: {listing(twins, most=5)}",
            "spell them alike to make them one",
            kind="places_looked_up",
        )


def note_guesses(
    findings: Findings, found: Mapping[str, Found], noun: str, shares: Mapping[str, float] | None
) -> None:
    """Without `shares` of the demand, as for sites, every guess is a warning."""
    guesses = [name for name, each in found.items() if each.doubt]
    if not guesses:
        return
    guesses.sort(key=lambda name: -shares[name] if shares else 0)
    lines = [
        f"{quote(name)}{f' ({_percent(shares[name])})' if shares else ''} at {found[name].place}, "
        f"but {found[name].doubt}"
        for name in guesses[:_MOST_LISTED]
    ]
    rest = len(guesses) - _MOST_LISTED
    lines += [f"and {rest:,} more, which 'histopt check --out' lists"] * (rest > 0)
    total = float(sum(shares[name] for name in guesses)) if shares else None
    weight = "" if total is None else f", with {_percent(total)} of the demand"
    findings.note(
        f"guessed the place of {counted(len(guesses), noun)}{weight}: {'; '.join(lines)}.",
        "To be sure, give the state and the country, or lat and lon.",
        kind="places_guessed",
        warning=total is None or total > WARNING_SHARE,
    )


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 or not share else "under 0.01%"
