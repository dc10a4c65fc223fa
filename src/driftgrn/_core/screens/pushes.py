"""How far each experiment moved the gene that it was aimed at."""

import numpy as np

from ..arrays import Array
from .effects import Effects

MOVED = 3.0  # A gene has moved once it is this many standard errors from the baseline.
ACTED = 5.0  # An experiment has acted once the largest of its many effects is this many.


def pushes(effects: Effects, deviation: Array) -> Array:
    """For each experiment, the change of its own gene in that gene's deviations, or 0 if nothing shows one.

    A knockout may leave its mRNA as it was. If it acts on other genes, it is given the typical push.
    """
    own_push = effects.own_change / deviation[effects.gene]
    own_gene_moved = np.abs(np.nan_to_num(effects.own_z)) > MOVED
    assumed_push = np.where(acted_on_others(effects) & (effects.gene >= 0), _typical(own_push[own_gene_moved]), 0)
    return np.where(own_gene_moved, own_push, assumed_push)


def acted_on_others(effects: Effects) -> Array:
    """Mask of the experiments that clearly moved some other gene."""
    return np.asarray(np.abs(effects.z_of_others).max(axis=1) > ACTED)


def typical_push(effects: Effects, deviation: Array) -> float:
    """How far this screen moves a target, in the target's deviations."""
    push = pushes(effects, deviation)
    return _typical(push[push != 0])


def effects_of_raising(effects: Effects, deviation: Array) -> Array:
    """Each experiment's effects, with their sign turned where it lowered its target."""
    push = pushes(effects, deviation)
    was_raised = np.where(push != 0, push, _typical(push[push != 0])) > 0
    return np.asarray(effects.change * np.where(was_raised, 1, -1)[:, None])


def _typical(push: Array) -> float:
    """The median size, in the usual direction. With nothing to go by, it is a fall of one deviation."""
    if not len(push):
        return -1.0
    return float(np.copysign(np.median(np.abs(push)), np.median(push)))
