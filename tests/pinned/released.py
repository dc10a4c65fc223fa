"""The tables in the objects that earlier releases stored.

``released.npz`` holds them as version 0.3.0 read them. Neither it nor the objects may ever be written again.
"""

from pathlib import Path

import anndata as ad

import driftgrn as dg

FOLDER = Path(__file__).parents[1] / "data"
FILES = {
    "0.1.0": "simulated_format_1.h5ad",
    "0.1.0 prepared": "simulated_format_1_prepared.h5ad",
    "0.2.0": "simulated_format_1_per_target.h5ad",
    "0.3.0": "simulated_format_1_screen_and_groups.h5ad",
}
_GETTERS_BY_TOOL = {
    "pathways": dg.get.pathways,
    "lyapunov_subsets": dg.get.subsets,
    "basket_genes": dg.get.basket_genes,
    "clock_validation": dg.get.clock_validation,
    "evaluation": dg.get.evaluation,
    "rank_regulators": dg.get.regulators,
    "knockout": dg.get.knockout,
    "drift": dg.get.edges,
    "perturbation": dg.get.edges,
}


def stored_by(release):
    return ad.read_h5ad(FOLDER / FILES[release])


def tables_of(adata):
    """Every table that ``get`` gives for the object, with any lists in its cells written as text."""
    matrices = {f"{slot} matrix": dg.get.matrix(adata, slot).to_numpy() for slot in adata.varp}
    tables = {}
    for key, record in adata.uns.items():
        if not isinstance(record, dict) or record.get("tool") not in _GETTERS_BY_TOOL:
            continue
        tables[key] = _GETTERS_BY_TOOL[record["tool"]](adata, key)
        if "effects" in record:
            tables[f"{key} effects"] = dg.get.effects(adata, key)
        if record["tool"] == "perturbation" and "diffusion" in record:
            tables[f"{key} noise"] = dg.get.diffusion_changes(adata, key)
    return matrices | {name: table.map(_spelt_out) for name, table in tables.items()}


def _spelt_out(cell):
    return " ".join(map(str, cell)) if isinstance(cell, list) else cell
