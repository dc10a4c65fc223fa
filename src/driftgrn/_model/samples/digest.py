"""Notice when a stored result can no longer be fitted again from the object's data."""

import numpy as np

from ..._core.arrays import Array
from ..._core.statistics.profile import Profile
from ..._data.results.load import Network


def digest(profile: Profile) -> Array:
    """Enough of a group's profile to notice that the data have changed."""
    return np.array([profile.count, np.sum(profile.mean), np.sum(np.log(profile.deviation))])


def check_digest(network: Network, role: str, profile: Profile) -> None:
    """Refuse to combine a result with other samples than it was fitted on."""
    stored = network.record.get(f"{role}_digest")
    if network.fitted and stored is not None and not np.allclose(stored, digest(profile), 1e-6, 1e-6):
        raise ValueError(
            f"The {role}'s samples or values have changed since {network.key!r} was fitted. "
            f"Run tl.{network.record['tool']} again."
        )


def require_fitted(network: Network, purpose: str) -> None:
    """Refuse to resample a matrix that no tool can fit again."""
    if not network.fitted:
        raise ValueError(
            f"varp[{network.key!r}] is your own matrix, so it cannot be fitted again for {purpose}. "
            "Fit it with tl.drift or tl.perturbation."
        )
