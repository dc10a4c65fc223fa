"""The default names of slots."""

MODELLED = "modelled"
CLOCK = "cyclin_clock"
FITTED_CLOCK = "fitted_clock"
LATENT_TIME = "latent_time"
HIDDEN_FACTORS = "hidden_factors"
ACTIVITY = "activity"
DIFFUSION = "diffusion"
DRIFT = "drift"
PERTURBATION = "perturbation"
PATHWAYS = "pathways"
SUBSETS = "lyapunov_subsets"
BASKET = "basket_genes"
VALIDATION = "clock_validation"
KNOCKOUT = "knockout"
REGULATORS = "rank_regulators"
EVALUATION = "evaluation"
COMMAND_GROUPS = "driftgrn_group"
STATUS = "status"
SIMULATED = "simulated"
TRUE_DRIFT = "true_drift"
TRUE_PERTURBATION = "true_perturbation"
TRUE_DIFFUSION = "true_diffusion"
TRUE_BASKET = "true_basket"


def score(key: str) -> str:
    """The slot of a result's scores."""
    return "basket_score" if key == BASKET else f"{key}_score"


def pvalue(key: str) -> str:
    """The slot of the genes' p-values."""
    return "basket_pvalue" if key == BASKET else f"{key}_pvalue"


def qvalue(key: str) -> str:
    """The slot of the edges' q-values."""
    return f"{key}_qvalue"


def holds_qvalues(slot: str) -> bool:
    """Whether a slot is named as those of q-values are."""
    return slot.endswith(qvalue(""))


def target_qvalue(key: str) -> str:
    """The slot of the q-values for a change in an edge's target, whichever regulator it is from."""
    return f"{key}_target_qvalue"


def of_edges(key: str) -> dict[str, str]:
    """The slots that a result may have beside its weights, by the names of their columns in a table of edges."""
    return {
        "score": score(key),
        "qvalue": qvalue(key),
        "target_qvalue": target_qvalue(key),
        "z": f"{key}_z",
        "error": f"{key}_error",
        "reference_weight": f"{key}_reference",
    }


def stability(key: str) -> str:
    """The slot of the edges' stability."""
    return f"{key}_stability"


def held_out(key: str) -> str:
    """The slot of a fitted clock's cross-validated values."""
    return f"{key}_held_out"
