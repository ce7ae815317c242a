"""The most that histopt reads. Each limit is checked before the memory is asked for."""

from dataclasses import dataclass

from histopt.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    remedy: str

    def enforce(self, count: int, source: str, of: str = "") -> None:
        """`of` says what was counted, where the unit does not."""
        if count > self.most:
            raise InputError(
                f"{count:,} {self.unit} pass the limit of {self.most:,}",
                self.remedy,
                kind="too_large",
                source=source,
                value=str(count),
                place=f"{source}, {of}" if of else source,
            )


SITES = Limit(10_000, "sites", "keep the likeliest candidates")
CUSTOMERS = Limit(200_000, "customers", "group neighbours into zones")
PERIODS = Limit(100_000, "periods or dates", "add them up by day, week or month")
ARRAY_CELLS = Limit(100_000_000, "cells", "group customers or periods, or split the case by region")
TABLE_ROWS = Limit(20_000_000, "rows", "add up the rows that share a date and customer")
TABLE_COLUMNS = Limit(CUSTOMERS.most + 100, "columns", "save the table with one row for each value")
TABLE_CELLS = Limit(100_000_000, "cells", "delete the rows and columns that are not needed")
FILE_BYTES = Limit(2**30, "bytes", "delete what is not needed, or split the file")
UNPACKED_BYTES = Limit(2**29, "unpacked bytes", "delete what is not needed, or save it as plain text")
STUDY_BYTES = Limit(2**20, "bytes", "keep tables in files of their own")
SCENARIOS = Limit(100, "scenarios", "split the study")

# Beyond this, sums and products of a case's numbers lose their last whole units.
LARGEST_NUMBER = 1e18
