"""What `cluster` returns."""

import html
import itertools
from dataclasses import dataclass

import pandas as pd
import xarray as xr


@dataclass(frozen=True, repr=False, eq=False)
class Groups:
    """The groups of channels in each phase.

    Attributes
    ----------
    measure : str
    labels : DataFrame, channels × phases
        Group numbers from 1, matched across phases. Missing where a channel had no usable window.
    stability : DataFrame, channels × phases
        The share of bootstrap samples in which the channel keeps its group. NaN with too few windows.
    change : DataFrame
        For each two phases, `phase_a` and `phase_b`: how many channels `moved`, the `p` of the test
        that channels are together equally often in both, and `p_holm`, corrected for the number of
        rows. NaN with too few windows.
    together : DataArray, shape (phase, source, target)
        The share of windows in which two channels were in one state.
    windows : Series
        How many windows each phase has.
    """

    measure: str
    labels: pd.DataFrame
    stability: pd.DataFrame
    change: pd.DataFrame
    together: xr.DataArray
    windows: pd.Series

    @property
    def moves(self) -> pd.DataFrame:
        """The channels whose group differs from one phase to the next, with the lower of their two stabilities."""
        rows = [
            (channel, a, b, *self.labels.loc[channel, [a, b]], self.stability.loc[channel, [a, b]].min(skipna=False))
            for a, b in itertools.pairwise(self.labels.columns)
            for channel in self.labels.index[(self.labels[a] != self.labels[b]).fillna(False)]
        ]
        columns = ["channel", "from_phase", "to_phase", "from_cluster", "to_cluster", "stability"]
        return pd.DataFrame(rows, columns=columns)

    def members(self, phase: str) -> dict[int, list[str]]:
        """List the channels of each group in one phase."""
        return {int(number): list(group.index) for number, group in self.labels.groupby(phase)}

    def __repr__(self) -> str:
        lines = [f"Groups by {self.measure}"]
        for phase, count in self.windows.items():
            typical = self.stability[phase].mean()
            trust = "too few for a stability" if pd.isna(typical) else f"mean stability {typical:.2f}"
            lines.append(f"  {phase} ({count} window{'s' * (count != 1)}, {trust})")
            lines += [f"    {number}: {', '.join(names)}" for number, names in self.members(str(phase)).items()]
            if len(missing := self.labels.index[self.labels[phase].isna()]):
                lines.append(f"    without values: {', '.join(missing)}")
        steps = set(itertools.pairwise(self.labels.columns))
        for a, b, moved, _, p in self.change.itertuples(index=False):
            if (a, b) in steps:
                test = "too few windows to test" if pd.isna(p) else f"corrected p = {p:.3g}"
                lines.append(f"  {a} to {b}: {moved} of {len(self.labels[[a, b]].dropna())} channels moved ({test})")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
