"""The direction of an MPS file without an OBJSENSE section."""

import re
from dataclasses import replace

from histopt.io.models.draft import Draft, ModelFile

_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*(MAX|MIN)", re.IGNORECASE)  # PuLP states the sense nowhere else
# PuLP 3 writes 3.000000000000e+00, and PuLP 4 writes 3.000000000000e0.
_NUMBER_OF_PULP_4 = re.compile(r"\d\.\d{12}e(?:\d+|-\d)(?!\S)")


def with_unstated_sense(draft: Draft, lines: list[str]) -> ModelFile:
    comment = next((found[1].upper() for line in lines if (found := _COMMENT.match(line))), None)
    draft.maximise = comment == "MAX"
    file, source = draft.finish(), draft.source
    if comment is None:
        note = "the file states no direction, so the objective is minimised. If not, give --sense maximise"
        return replace(file, sense_note=f"{source}: {note}.")
    if comment == "MIN":
        return file
    if any(map(_NUMBER_OF_PULP_4.search, lines)):
        doubt = (
            f"{source}: the comment *SENSE says to maximise, but the file looks like one of PuLP 4, which "
            "negates the objective under that comment. If it is, give --sense minimise, and the objective "
            "comes out negated; or write it with with_objsense=True. If not, give --sense maximise."
        )
        return replace(file, sense_doubt=doubt)
    note = "the objective is maximised, as the comment *SENSE says. If it is negated, give --sense minimise"
    return replace(file, sense_note=f"{source}: {note}.")
