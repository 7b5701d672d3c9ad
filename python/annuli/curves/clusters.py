"""Errors for fish that come in clusters, such as years or hauls, whose fish are alike.

Let U and J be the gradient and Hessian of one cluster's nll at the optimum, and H the Hessian of all. Without
that cluster the estimates would move by about (H - J)^-1 U; for a large cluster they are refitted. The
jackknife takes the covariance of the G clusters' fish as (G - 1) / G times the sum of the outer products of
those moves. This is the sandwich H^-1 (sum U U') H^-1, corrected for the leverage of large clusters
(MacKinnon, Nielsen and Webb 2023). It rests on G - 1 degrees of freedom. Fish of no cluster, and priors, add
the covariance that their Hessian implies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from annuli.arrays import Column, Floats, Ints, group_rows
from annuli.curves.samples import Part, Samples
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, is_history
from annuli.data.tables.groups import coded
from annuli.errors import DataError, counted, in_words, listing
from annuli.inference.newton import Point, minimise
from annuli.inference.optimum import Optimum
from annuli.inference.uncertainty import Normal
from annuli.notes import Note
from annuli.options.fits import AUTO

# With three clusters an interval reaches 4.3 standard errors. Three years are better described as they are.
_FEWEST = {"year": 4, "haul": 3}
_FEWEST_IN_GROUP = 3
_LARGEST_SHARE = 0.8  # of the fish in one cluster: without it, too few would be left to fit
_MINOR = 0.1  # of the fish: so small a group does not set the degrees of freedom of all
_HIGH_LEVERAGE, _MOST_REFITS = 0.35, 12  # beyond it, one Newton step can overshoot several times
_MOST_LEVERAGE = 0.9
Objective = Callable[[Samples], Callable[[Floats], Point]]


class Clusters(NamedTuple):
    name: str
    of: dict[Part, Ints]  # each row of a part's table, or -1; parts without clusters are left out
    size: int
    fewest: int  # in any one part of some size
    passed_over: tuple[str | None, ...] = ()  # groups of some size whose fish are in too few clusters

    def samples(self, samples: Samples) -> Iterator[Samples]:
        """Those of each cluster."""
        rows = {}
        for part, cluster in self.of.items():
            order = np.argsort(cluster, kind="stable")
            rows[part] = np.split(order, np.searchsorted(cluster[order], np.arange(self.size)))[1:]
        for i in range(self.size):
            yield {part: samples[part].only(own[i]) for part, own in rows.items() if len(own[i])}


@dataclass(frozen=True, eq=False)
class Clustering:
    """What a result keeps of its clusters."""

    name: str
    count: int
    df: float
    independent: Floats  # the covariance, if fish were independent
    design_effect: float  # the mean factor by which variances exceed those
    passed_over: list[str | None]


def clusters_of(
    choice: object,
    samples: Samples,
    data: Mapping[str, Table],
    groups_of: Callable[[Table], Column],
    whole: str | None = None,
) -> Clusters | None:
    """By a named column, or for "auto" by the coarsest of year and haul that has enough clusters. The fish of
    one value of the column `whole` must share a cluster."""
    if not choice:
        return None
    if choice != AUTO:
        found = _clusters(
            str(choice), lambda own: [str(choice)] * own.offers(str(choice)), samples, data, groups_of
        )
        if found.size < 3:
            raise DataError(
                f"Clusters by {choice} need a column of that name with at least three values; it has "
                f"{found.size}."
            )
        return found
    for role in ("year", "haul"):
        if not any(table.has_role(role) for table in data.values()):
            continue
        if whole and any(table.holds(whole, role) for table in data.values()):
            return None  # its effects are in the model
        found = _clusters(role, partial(_columns_of, role), samples, data, groups_of, whole)
        enough = {part: own for part, own in found.of.items() if _has_enough(own)}
        fish, usable = sum(map(len, found.of.values())), _numbered(role, enough)
        if usable.size >= _FEWEST[role] and 2 * sum(map(len, enough.values())) >= fish:
            others = (
                part[1] for part, own in found.of.items() if part not in enough and len(own) > _MINOR * fish
            )
            return usable._replace(passed_over=tuple(others))
    return None


def _columns_of(role: str, table: Table) -> list[str]:
    """Hauls may be numbered afresh each year."""
    roles = dict.fromkeys(["year", role]) if table.has_role(role) else ()
    return [table.column_of(each) or each for each in roles if table.has_role(each)]


def _clusters(
    name: str,
    columns_of: Callable[[Table], list[str]],
    samples: Samples,
    data: Mapping[str, Table],
    groups_of: Callable[[Table], Column],
    whole: str | None = None,
) -> Clusters:
    """The last of a table's columns labels its clusters. Any before it set apart those with one label."""
    numbers: dict[tuple[str, ...], int] = {}
    of: dict[Part, Ints] = {}
    for source, table in data.items():
        if not (codes := [coded(table, column) for column in columns_of(table)]):
            continue
        first, place = group_rows([own for _, own in codes], len(table))
        labels = [tuple(texts[own[row]] for texts, own in codes) for row in first.tolist()]
        for label in sorted(labels):
            numbers.setdefault(label, len(numbers))
        cluster = np.array([numbers[label] if label[-1] else -1 for label in labels])[place]
        if is_history(table):
            cluster = _as_first(cluster, table[HISTORY])
        if whole and np.any(_as_first(cluster, coded(table, whole)[1]) != cluster):
            return Clusters(name, {}, 0, 0)
        groups = groups_of(table) if any(part[1] is not None for part in samples) else None
        of |= {
            part: cluster[groups == part[1]] if part[1] is not None else cluster
            for part in samples
            if part[0] == source
        }
    return _numbered(name, of)


def _as_first(cluster: Ints, fish: Column) -> Ints:
    _, first, place = np.unique(fish, return_index=True, return_inverse=True)
    return cluster[first][place]


def _numbered(name: str, of: dict[Part, Ints]) -> Clusters:
    used = {part: np.unique(own[own >= 0]) for part, own in of.items()}
    every = np.unique(np.concatenate([np.empty(0, dtype=np.intp), *used.values()]))
    numbered = {part: np.where(own < 0, -1, np.searchsorted(every, own)) for part, own in of.items()}
    fish = sum(map(len, of.values()))
    sizes = [len(used[part]) for part, own in of.items() if len(own) > _MINOR * fish] or map(
        len, used.values()
    )
    return Clusters(name, numbered, len(every), min(sizes, default=0))


def _has_enough(cluster: Ints) -> bool:
    sizes = np.bincount(cluster[cluster >= 0])
    return bool(np.count_nonzero(sizes) >= _FEWEST_IN_GROUP and sizes.max() <= _LARGEST_SHARE * sizes.sum())


def clustered(
    optimum: Optimum, clusters: Clusters, samples: Samples, objective: Objective
) -> tuple[Normal, Clustering]:
    """`objective` gives the nll of any samples, without priors."""
    inside, root, to_values = optimum.whitening()
    nlls = [objective(own) for own in clusters.samples(samples)]
    with np.errstate(all="ignore"):
        points = [optimum.coordinates.evaluate(nll, optimum.minimum.x) for nll in nlls]
    scores = np.nan_to_num([point.gradient[inside] for point in points]) @ root
    shares = root.T @ np.nan_to_num([point.hessian[inside][:, inside] for point in points]) @ root
    leverage, axes = np.linalg.eigh(shares)
    along = np.einsum("gij,gi->gj", axes, scores) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    moves = np.einsum("gij,gj->gi", axes, along)
    reach = np.abs(leverage).max(axis=1, initial=0.0)
    for i in np.argsort(-reach, kind="stable")[: min(np.count_nonzero(reach > _HIGH_LEVERAGE), _MOST_REFITS)]:
        if (x := _refitted_without(optimum, nlls[i])) is not None:
            moves[i] = np.linalg.lstsq(root, (x - optimum.minimum.x)[inside], rcond=None)[0]
    df = max(clusters.fewest - 1, 1)
    between = moves.T @ moves * df / (df + 1)
    left, axes = np.linalg.eigh(np.eye(len(root)) - shares.sum(axis=0))
    total = between + (axes * np.clip(left, 0.0, 1.0)) @ axes.T
    covariance = to_values @ total @ to_values.T
    # Satterthwaite's degrees of freedom, where only a part of the variance comes from the clusters.
    share = (to_values @ between @ to_values.T).diagonal() / np.maximum(covariance.diagonal(), 1e-300)
    degrees = round(df / max(float(share.max(initial=0.0)), 0.01) ** 2, 2)
    effect = float(np.trace(total)) / len(root) if len(root) else 1.0
    summary = Clustering(
        clusters.name, clusters.size, degrees, to_values @ to_values.T, effect, [*clusters.passed_over]
    )
    return replace(optimum.normal((covariance + covariance.T) / 2), df=degrees), summary


def _refitted_without(optimum: Optimum, cluster: Callable[[Floats], Point]) -> Floats | None:
    """In the optimum's coordinates. None where the other fish alone have no optimum."""

    def rest(values: Floats) -> Point:
        every, own = optimum.problem.objective(values), cluster(values)
        return Point(every.value - own.value, every.gradient - own.gradient, every.hessian - own.hessian)

    at, start = optimum.coordinates, optimum.minimum.x
    with np.errstate(all="ignore"):
        found = minimise(
            partial(at.evaluate, rest), start, at.lower, at.upper, 30, optimum.problem.slack, 1e-4
        )
    return found.x if found.converged and np.isfinite(found.x).all() else None


def cluster_notes(
    choice: object, clustering: Clustering | None, data: Mapping[str, Table], widths: Mapping[str, float]
) -> list[Note]:
    """`widths` are the factors by which the intervals of the main parameters grew."""
    notes = []
    if clustering:
        grown = in_words([f"{width:.2g} for {name}" for name, width in widths.items() if width > 0] or ["1"])
        message = (
            f"Fish of one {clustering.name} may be alike, so the intervals count {clustering.count:,} such "
            f"clusters and not single fish. That multiplies their width by {grown}. cluster=False would take "
            "the fish as independent."
        )
        notes.append(Note("clustered", message))
    if clustering and (groups := [label for label in clustering.passed_over if label is not None]):
        message = (
            f"The fish of {listing(map(repr, groups))} are from too few {clustering.name}s, and count "
            f"singly. Their intervals are too narrow, and the tests between groups too ready to find a "
            f"difference. Join groups, or leave these out."
        )
        notes.append(Note("few_clusters", message))
    level = clustering.name if clustering else None
    return notes + ([] if choice != AUTO or level == "year" else _unclustered_notes(data, level))


def _unclustered_notes(data: Mapping[str, Table], level: str | None) -> list[Note]:
    """On the years, and then the hauls, that a table has but the intervals do not count."""
    notes = []
    for role in ("year",) if level else ("year", "haul"):
        own = [table for table in data.values() if table.has_role(role)]
        if not own or not (
            labels := {text for t in own for text in coded(t, t.column_of(role) or role)[0] if text}
        ):
            continue
        message = (
            f"The fish are from {counted(len(labels), role)}, and the intervals leave out how fish differ "
            f"among {role}s. They describe the {role}s that were sampled, and no others."
        )
        if len(labels) >= _FEWEST[role]:
            message += f" That is because one {role} holds nearly all fish, or because of by= or random=."
        notes.append(Note("few_years", message) if role == "year" else Note("few_hauls", message))
    return notes
