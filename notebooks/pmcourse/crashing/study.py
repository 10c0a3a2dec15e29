"""The study's plumbing: estimates, the layout of its tables and charts, and its scoring."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pmcourse.crashing.experiments import LAW_NAMES
from pmlib import crashing, viz
from pmlib.reproduce import Report, printed

UNITS = {"success": "success (%)", "loss": "loss (% of budget)"}
RULES = ["LDR", "PWLDR"]
# Their printed rows contradict the printed CLVT, and are scored against print instead.
SELF_CONTRADICTING = "CLVT-EO"


def tally(outcome: crashing.Evaluation) -> dict[str, float]:
    """What one policy's runs on one network add to a cell."""
    assert outcome.problem.budget is not None
    losses = 100 * outcome.overruns / outcome.problem.budget
    exact = np.isclose(outcome.costs, outcome.problem.budget, rtol=1e-6, atol=0)
    counts = {"failures": len(losses), "losses": losses.sum(), "on_budget": exact.sum()}
    return {"success": 100 * outcome.success, **counts}


def estimates(rows: pd.DataFrame) -> pd.DataFrame:
    """Both measures by policy and data set. Loss is a ratio, and needs two networks that fail."""
    keys = [rows["policy"], rows["data"]]
    cells, failing = rows.groupby(keys), (rows["failures"] > 0).groupby(keys).sum()
    failures = cells["failures"].sum()
    ratio = cells["losses"].transform("sum") / cells["failures"].transform("sum")
    spread = (rows["losses"] - ratio * rows["failures"]).groupby(keys).std()
    columns = {
        "success": cells["success"].mean(),
        "success_se": cells["success"].sem(),
        "loss": (cells["losses"].sum() / failures).where(failing > 1),
        "loss_se": (spread * np.sqrt(cells.size()) / failures).where(failing > 1),
    }
    return pd.DataFrame(columns)


def printed_table(number: int) -> pd.DataFrame:
    """A printed table, with its rows named as ours are."""
    theirs = printed("crashing", f"table{number}")
    theirs["policy"] = theirs["policy"].str.removeprefix("RH")
    if "assumes" in theirs:
        theirs["policy"] += (" assuming " + theirs.pop("assumes").map(LAW_NAMES)).fillna("")
    return theirs.set_index(["policy", "data"])


def beside_print(report: Report, number: int, rows: pd.DataFrame) -> pd.DataFrame:
    """Our estimates and the printed ones, exported with a row for each policy and data set."""
    ours, theirs = estimates(rows), printed_table(number)
    extra = ours.index[ours.index.get_level_values("policy") == "PERT, held"]
    table = ours.join(theirs.add_suffix("_printed")).loc[[*extra, *theirs.index]]
    caption = f"Table {number} on stand-in data with fitted settings, beside print"
    report.table(table.round(2), f"table{number}", caption)
    return table


def by_table(rows: pd.DataFrame, cases: Mapping[int, tuple[int, bool]]) -> dict[int, pd.DataFrame]:
    """The estimates of each table, which `cases` names by its activities and whether it rolls."""
    groups = rows.groupby(["activities", "rolling"])
    return {number: estimates(groups.get_group(case)) for number, case in cases.items()}


def grid(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column as a table of policies by data sets."""
    return table[column].unstack().loc[table.index.unique("policy")]


def show(table: pd.DataFrame) -> pd.DataFrame:
    """Ours ± its standard error, with the printed value in brackets."""

    def cells(measure: str) -> pd.DataFrame:
        ours = table[measure].map("{:.1f}".format) + table[f"{measure}_se"].map(" ± {:.1f}".format)
        text = ours.replace("nan ± nan", "–") + table[f"{measure}_printed"].map(" ({:.1f})".format)
        return grid(table.assign(text=text.str.replace("nan", "–")), "text")

    both = pd.concat({label: cells(measure) for measure, label in UNITS.items()})
    return both.rename_axis(index=[None, None], columns=None)


def chart(report: Report, number: int, table: pd.DataFrame) -> Figure:
    """Success above and loss below, with a column for each family of policies."""
    cells = table.reset_index()
    cells = cells[~cells["policy"].isin(["PERT, held", "CLVT-EO", "CLVT-CV"])]
    cells["method"] = cells["policy"].str.split().str[0].str.lower().replace("clvt", "clairvoyant")
    families = dict(list(cells.groupby(cells["policy"].map(_family), sort=False)))
    layout: dict[str, Any] = {"size": (10, 5.2), "sharex": True, "sharey": "row"}
    figure, axes = viz.subplots(2, len(families), **layout)
    for column, (family, members) in zip(axes.T, families.items(), strict=True):
        for ax, measure in zip(column, UNITS, strict=True):
            for method, rows in members.groupby("method"):
                x, y, error = range(len(rows)), rows[measure], rows[f"{measure}_se"]
                colour = viz.METHOD_COLORS[method]
                ax.plot(x, y, "o-", color=colour, markersize=3.5, linewidth=1.6)
                ax.fill_between(x, y - error, y + error, color=colour, alpha=0.15, linewidth=0)
                ax.plot(x, rows[f"{measure}_printed"], "x:", color=colour, linewidth=1)
            ax.locator_params(axis="y", nbins=4)
        column[0].set_title(family, fontsize=10)
        column[1].set_xticks(x, rows["data"])
        column[1].set_xlabel("data set")
    for ax, label in zip(axes[:, 0], UNITS.values(), strict=True):
        ax.set(ylabel=label, ylim=(0, None))
    keys: dict[str, dict[str, Any]] = {}
    for policy, method in zip(cells["policy"], cells["method"], strict=True):
        keys[policy.split()[0]] = {"color": viz.METHOD_COLORS[method]}
    keys["ours ± one standard error"] = {"color": viz.INK, "marker": "o", "markersize": 3.5}
    keys["printed"] = {"color": viz.INK, "marker": "x", "linestyle": ":", "linewidth": 1}
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    title = f"Table {number}, on stand-in data with fitted settings"
    # Fixed margins: an automatic layout would take longer than the drawing.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.065, 0.09, 0.99, 0.8, wspace=0.08, hspace=0.1)
    figure.legend(handles=handles, loc="upper center", ncols=-(-len(keys) // 2), title=title)
    return report.figure(figure, f"table{number}", title)


def _family(policy: str) -> str:
    if "assuming" in policy:
        return f"Assuming {policy.partition('assuming ')[2]}"
    return "Worst-case models" if policy in ("NOADAPT", *RULES) else "Other methods"


def score(report: Report, number: int, table: pd.DataFrame, note: str, **patterns: bool) -> None:
    """A row of the scorecard for each measure, within three combined standard errors."""
    table = table.drop(index=SELF_CONTRADICTING, level="policy", errors="ignore")
    for measure, label in UNITS.items():
        cells = table.dropna(subset=measure)
        report.compare(
            f"Table {number}",
            label.capitalize(),
            printed=cells[f"{measure}_printed"],
            ours=cells[measure],
            tolerance=3 * np.hypot(cells[f"{measure}_se"], cells[f"{measure}_se_printed"]),
            basis="stand-in",
            pattern=bool(patterns[measure]),
            note=note,
        )


def substitute(rows: pd.DataFrame, policy: str, other: str, where: pd.Series) -> pd.DataFrame:
    """The results if `policy` followed `other`'s plan in those of its rows that `where` marks."""
    keys = [key for key in ("activities", "network", "data", "rolling") if key in rows]
    replaced = where & (rows["policy"] == policy)
    stand_ins = rows.loc[replaced, keys].merge(rows[rows["policy"] == other], on=keys)
    return pd.concat([rows[~replaced], stand_ins.assign(policy=policy)], ignore_index=True)


def judge(
    report: Report,
    section: str,
    what: str,
    *,
    printed: str,
    values: Mapping[str, float] | pd.Series,
    holds: pd.Series,
    unit: str,
) -> None:
    """Score a conclusion under each reading of the paper. It fails only if it fails under all."""
    each = "; ".join(f"{reading}: {value:z.2f}" for reading, value in values.items())
    low, high = (f"{end(value for _, value in values.items()):z.1f}" for end in (min, max))
    note = f"Holds under {holds.sum()} of {len(holds)} readings ({each})."
    if not holds.any():
        note += " Our data and settings are stand-ins, so this does not refute the paper."
    ours = f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
    report.claim(
        section, what, printed=printed, ours=ours, holds=holds.any(), stand_in=True, note=note
    )


def verdicts(report: Report, *items: str) -> pd.DataFrame:
    """The rows of the scorecard so far for some items, without their notes."""
    rows = report.scorecard()
    rows = rows[rows["item"].isin(items)]
    return rows[["what", "printed", "ours", "verdict"]].set_index("what").rename_axis(None)
