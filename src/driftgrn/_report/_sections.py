"""The figures and tables of each section of the page, as the templates read them.

A section's ``of`` gives None if the cohort has nothing to show there. A figure is a PNG, as a ``data:`` address.
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get, pl
from .._data import keys
from .._data.results.store import Record
from .._model.change.model import Change
from .._model.drift.summary import FitSummary
from .._model.plotted import reference_name
from ._analysis import REPLICATION, Analysis, Cohort
from ._explorer import explorer
from ._findings import corrections
from ._tables import count_unplanted, pathway_table, planted_table, regulator_table, regulon_table

_ROWS = 10  # A table of this many rows fits beside a figure.
_NAMED_TARGETS = 6  # This many names fit in a cell of a table.
_SQUARE = (7.4, 6.8)  # This is the width and height in inches of a heatmap or a graph.
_DOTS_PER_INCH = 130


def _figure(plot: Callable[..., object], adata: AnnData, key: str, size: tuple[float, float], **options: Any) -> str:
    """Draw a result with one of ``pl``'s functions, outside pyplot so that no window opens."""
    from matplotlib.figure import Figure

    figure = Figure(size, layout="constrained")
    plot(adata, key=key, ax=figure.add_subplot(), show=False, save=False, **options)
    png = BytesIO()
    figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


@dataclass(frozen=True)
class EvaluationSection:
    """The network beside its baselines, and its most credible regulators."""

    record: Record
    figure: str
    regulators: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "EvaluationSection | None":
        key = cohort.slots.get(keys.EVALUATION)
        if key is None:
            return None
        by_regulator = get.evaluation(cohort.adata, key, by_regulator=True)
        shown_columns = ["regulator", "n_known", "auroc", "correlation_auroc", "qvalue"]
        return cls(
            record=cohort.record(keys.EVALUATION),
            figure=_figure(pl.evaluation, cohort.adata, key, size=(7, 3.6)),
            regulators=by_regulator.filter(shown_columns).head(_ROWS),
        )


@dataclass(frozen=True)
class RegulatorSection:
    """The regulators behind the contrast. The groups share the table's rows, but each gets at least two."""

    summary: str
    figure: str
    table: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "RegulatorSection | None":
        key = cohort.slots.get(keys.REGULATORS)
        if key is None:
            return None
        table = regulator_table(cohort, max_targets=_NAMED_TARGETS // 2).dropna(axis=1, how="all")
        n_groups = table["group"].nunique()
        table = table.groupby("group").head(max(_ROWS // n_groups, 2))
        if n_groups == 1:
            table = table.drop(columns="group")
        height = max(4.6, 2.4 + 0.3 * n_groups)
        return cls(
            summary=cohort.record(keys.REGULATORS)["summary"],
            figure=_figure(pl.regulators, cohort.adata, key, size=(7.4, height)),
            table=table,
        )


@dataclass(frozen=True)
class ScreenSection:
    """The targets of a screen that move the most genes, and its clearest effects."""

    n_targets: int
    targets: pd.DataFrame
    effects: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "ScreenSection | None":
        if cohort.drift.screen is None:
            return None
        targets = cohort.drift.screen.targets
        return cls(
            n_targets=len(targets),
            targets=targets.sort_values("n_effects", ascending=False, kind="stable").head(_ROWS),
            effects=get.effects(cohort.adata, cohort.slots[keys.DRIFT]).head(_ROWS),
        )


@dataclass(frozen=True)
class KnockoutSection:
    """A knockout's largest effects."""

    figure: str
    table: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "KnockoutSection | None":
        key = cohort.slots.get(keys.KNOCKOUT)
        if key is None:
            return None
        return cls(
            figure=_figure(pl.knockout, cohort.adata, key, size=(6.5, 4.4), n_genes=_ROWS),
            table=get.knockout(cohort.adata, key).head(_ROWS),
        )


@dataclass(frozen=True)
class ChangeSection:
    """The perturbation, with each group's test if there are several ``groups``, and the genes' changes in ``noise``."""

    result: Change
    figure: str
    groups: pd.DataFrame | None
    noise: pd.DataFrame | None

    @classmethod
    def of(cls, cohort: Cohort) -> "ChangeSection | None":
        if cohort.change is None:
            return None
        key = cohort.slots[keys.PERTURBATION]
        summary = cohort.change.summary
        plot = pl.heatmap if summary.groups is None else pl.groups
        return cls(
            result=cohort.change,
            figure=_figure(plot, cohort.adata, key, size=_SQUARE),
            groups=None if summary.groups is None else summary.groups.filter(["group", "n_group", "qvalue"]),
            noise=None if summary.noise is None else get.diffusion_changes(cohort.adata, key).head(_ROWS),
        )


@dataclass(frozen=True)
class ReplicationSection:
    """Whether the changes recur, and those that do so most clearly."""

    against: str
    figure: str
    edges: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "ReplicationSection | None":
        key = cohort.slots.get(REPLICATION)
        if key is None:
            return None
        edges = get.evaluation(cohort.adata, key, by_edge=True).sort_values("qvalue", kind="stable")
        return cls(
            against=cohort.record(REPLICATION)["against"],
            figure=_figure(pl.evaluation, cohort.adata, key, size=(6, 6.2)),
            edges=edges.filter(["group", "regulator", "target", "z", "other_z", "qvalue"]).head(_ROWS),
        )


@dataclass(frozen=True)
class PlantedSection:
    """A simulation's planted changes beside those found, and after permutations the number of false findings."""

    table: pd.DataFrame
    n_false: int | None

    @classmethod
    def of(cls, cohort: Cohort) -> "PlantedSection | None":
        has_planted_changes = cohort.adata.uns.get(keys.SIMULATED) and keys.TRUE_PERTURBATION in cohort.adata.varp
        if cohort.change is None or not has_planted_changes:
            return None
        was_tested = "qvalue" in cohort.edges[keys.PERTURBATION]
        return cls(table=planted_table(cohort), n_false=count_unplanted(cohort) if was_tested else None)


@dataclass(frozen=True)
class PathwaySection:
    """The pathways, if any were found."""

    figure: str
    table: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "PathwaySection | None":
        key = cohort.slots.get(keys.PATHWAYS)
        if key is None:
            return None
        table = pathway_table(cohort, positive="gain", negative="loss")
        if table.empty:
            return None
        return cls(figure=_figure(pl.pathways, cohort.adata, key, size=(7.6, 3.8)), table=table)


@dataclass(frozen=True)
class NetworkSection:
    """The drift and its largest regulons, with the verdict on its ``clock`` in all samples if that was tested."""

    heatmap: str
    graph: str
    regulons: pd.DataFrame
    clock: pd.Series | None

    @classmethod
    def of(cls, cohort: Cohort) -> "NetworkSection":
        key = cohort.slots[keys.DRIFT]
        clock = None
        if cohort.clock_validation is not None:
            clock = get.clock_validation(cohort.adata, cohort.clock_validation).iloc[-1]
        return cls(
            heatmap=_figure(pl.heatmap, cohort.adata, key, size=_SQUARE),
            graph=_figure(pl.network, cohort.adata, key, size=_SQUARE),
            regulons=regulon_table(cohort, max_targets=_NAMED_TARGETS).head(_ROWS),
            clock=clock,
        )


@dataclass(frozen=True)
class CohortChapter:
    """All that the page shows of one cohort.

    ``explorer`` is the data for the page's script. ``strongest`` has the first edges of the drift and of any
    perturbation, for a reader whose browser runs no script.
    """

    name: str
    outdated: str | None
    n_genes: int
    fit: FitSummary
    reference: str
    corrections: list[str]
    explorer: dict[str, Any]
    strongest: dict[str, pd.DataFrame]
    evaluation: EvaluationSection | None
    screen: ScreenSection | None
    knockout: KnockoutSection | None
    regulators: RegulatorSection | None
    change: ChangeSection | None
    replication: ReplicationSection | None
    planted: PlantedSection | None
    pathways: PathwaySection | None
    network: NetworkSection

    @classmethod
    def of(cls, cohort: Cohort, analysis: Analysis) -> "CohortChapter":
        return cls(
            name=cohort.name,
            outdated=cohort.outdated,
            n_genes=len(cohort.drift.genes),
            fit=cohort.fit,
            reference=reference_name(cohort.drift.selection),
            corrections=list(corrections(cohort)),
            explorer=explorer(cohort, len(analysis.cohorts), values=analysis.values),
            strongest={tool: edges.head(_ROWS) for tool, edges in cohort.shown_edges.items()},
            evaluation=EvaluationSection.of(cohort),
            screen=ScreenSection.of(cohort),
            knockout=KnockoutSection.of(cohort),
            regulators=RegulatorSection.of(cohort),
            change=ChangeSection.of(cohort),
            replication=ReplicationSection.of(cohort),
            planted=PlantedSection.of(cohort),
            pathways=PathwaySection.of(cohort),
            network=NetworkSection.of(cohort),
        )


@dataclass(frozen=True)
class SubsetSection:
    """The subsets, most significant first. Those with the same core are listed once."""

    params: Record
    figure: str
    table: pd.DataFrame

    @classmethod
    def of(cls, cohort: Cohort) -> "SubsetSection | None":
        key = cohort.slots.get(keys.SUBSETS)
        if key is None:
            return None
        table = get.subsets(cohort.adata, key)
        table = table.sort_values(["pvalue", "objective"] if "pvalue" in table else ["objective"])
        gene_column = "core" if "core" in table else "genes"  # Earlier releases stored no cores.
        table[gene_column] = table[gene_column].str.join(", ")
        table = table.drop_duplicates(gene_column).filter(["size", gene_column, "objective", "pvalue"])
        return cls(
            params=cohort.record(keys.SUBSETS)["params"],
            figure=_figure(pl.lyapunov_curve, cohort.adata, key, size=(6.5, 3.4)),
            table=table.head(_ROWS // 2),
        )


@dataclass(frozen=True)
class BasketSection:
    """The genes that two cohorts share most, and in a simulation the ranks of those that were ``planted``."""

    figure: str
    genes: pd.DataFrame
    planted: pd.DataFrame | None

    @classmethod
    def of(cls, cohort: Cohort) -> "BasketSection | None":
        key = cohort.slots.get(keys.BASKET)
        if key is None:
            return None
        adata = cohort.adata
        genes = get.basket_genes(adata, key)
        genes.insert(0, "rank", np.arange(1, len(genes) + 1))
        planted = None
        if keys.TRUE_BASKET in adata.var:
            planted_genes = adata.var_names[adata.var[keys.TRUE_BASKET]]
            planted = genes[genes["gene"].isin(planted_genes)]
        figure = _figure(pl.heatmap, adata, keys.score(key), size=_SQUARE)
        return cls(figure=figure, genes=genes.head(_ROWS), planted=planted)
