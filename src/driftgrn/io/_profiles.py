"""Choose one of a cBioPortal study's expression profiles. Each is described by a meta file."""

import re
import warnings
from typing import NamedTuple

from .._data.messages import listing, logger, option, unknown
from ._layout import layout_of
from ._study import Meta, Study


def profile_name(meta: Meta) -> str:
    """The profile's ``stable_id``, or failing that the name of its file."""
    return meta.get("stable_id") or meta["data_filename"]


def choose_profile(study: Study, asked: str | None) -> Meta:
    """The profile with the id or file name that was asked for, or else the best one."""
    profiles = [meta for meta in study.metas if _is_expression(meta)]
    if asked is None:
        return _default_profile(study, profiles)
    for meta in profiles:
        if asked in (profile_name(meta), meta["data_filename"]):
            return meta
    raise unknown("expression profile", asked, map(profile_name, profiles))


def _is_expression(meta: Meta) -> bool:
    """Whether a meta file describes expression. The portal gives microRNA the same type as mRNA."""
    return meta.get("genetic_alteration_type", "").upper() == "MRNA_EXPRESSION" and bool(meta.get("data_filename"))


class _Flaws(NamedTuple):
    """What speaks against a profile, with the gravest flaw first. The smallest tuple is the best profile's."""

    lacks_file: bool
    is_discrete: bool
    is_not_continuous: bool


def _flaws_of(study: Study, meta: Meta) -> _Flaws:
    datatype = meta.get("datatype", "CONTINUOUS").upper()
    return _Flaws(
        lacks_file=not study.has(meta["data_filename"]),
        is_discrete=datatype == "DISCRETE",
        is_not_continuous=datatype != "CONTINUOUS",
    )


def _default_profile(study: Study, profiles: list[Meta]) -> Meta:
    """The mRNA profile with the least flaws, and among equals the one with the most samples."""
    mrna = [meta for meta in profiles if not re.match("mirna", profile_name(meta), re.IGNORECASE)]
    if not mrna:
        raise ValueError(
            f"{study.name} has no mRNA expression. Its profiles, for {option('profile')}, are: "
            f"{listing(map(profile_name, profiles))}."
        )
    least_flaws = min(_flaws_of(study, meta) for meta in mrna)
    best = [meta for meta in mrna if _flaws_of(study, meta) == least_flaws]
    chosen = best[0]
    tie_break = ""
    if len(best) > 1 and not least_flaws.lacks_file:
        n_samples = [_n_samples(study, meta) for meta in best]
        chosen = best[n_samples.index(max(n_samples))]
        tie_break = f", with the most samples: {max(n_samples):,}"

    reason = chosen.get("datatype", "").lower() + tie_break
    others = [profile_name(meta) for meta in profiles if meta is not chosen]
    # A choice among several is worth seeing without any logging set up.
    log = logger.warning if others else logger.info
    log("Reading the profile %r (%s). Others: %s.", profile_name(chosen), reason, listing(others))
    return chosen


def _n_samples(study: Study, meta: Meta) -> int:
    """The number of a profile's samples. One that cannot be read has none, and does not stop the others."""
    try:
        with warnings.catch_warnings(action="ignore"), study.table(meta["data_filename"]) as table:
            return len(layout_of(table).value_headings)
    except ValueError:
        return 0
