"""Gathers each section's numbers into one table."""

from functools import cached_property

import pandas as pd

from ....analytics.effects.values import COLUMNS, means_of
from ...writers.section import Section, Table
from ..subjects.patient import Patient


class Values(Section):
    """Its own numbers are the measures' means."""

    name = "values"
    tables = (
        Table(
            "values",
            "A number for each phase of each seizure or `recording`. The `metric` is a measure's mean, a graph measure "
            "or a figure of the states. The `item` is all, a region, two regions as `A|B`, a channel or a state, as "
            "`level` tells. `scale` marks a `power`, which is linear here and in decibels in `effects.csv`.",
            COLUMNS,
        ),
    )

    def __init__(self, patient: Patient) -> None:
        self.patient = patient

    def values(self) -> pd.DataFrame:
        patient = self.patient

        def means(name: str) -> pd.DataFrame:
            pool = patient.pools[name]
            found = ((each, means_of(each.mean(pool), pool, patient.regions)) for each in patient.samples(name))
            return patient.value_table(name, found)

        return pd.concat(patient.each(means, patient.pools))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of all sections, the leading measure's first, with those of blocks."""
        giving = (self.patient.section(kind) for kind in self.patient.kinds if kind.values is not Section.values)
        table = pd.concat([own for each in giving if (own := each.values()) is not None])
        order = pd.Index(list(dict.fromkeys([self.patient.lead.name, *self.patient.pools])))
        return table.iloc[order.get_indexer(table["measure"]).argsort(kind="stable")].reset_index(drop=True)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"values": self.table.loc[self.table["block"].isna(), COLUMNS]}
