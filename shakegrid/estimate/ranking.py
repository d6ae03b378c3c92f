"""The pairwise scores and rankings of Yang, Ismail-Zadeh & Wu (2026)."""

from collections.abc import Mapping, Sequence

import numpy as np

from shakegrid.arrays import Array


def pairwise_scores(observed: Array, predicted: Mapping[str, Array]) -> dict[str, float]:
    """Eqs. 6-8: per record, 1 plus a point for each model with a larger error and half for each tie."""
    errors = np.array([np.abs(values - observed) for values in predicted.values()])
    scores = {}
    for name, own in zip(predicted, errors, strict=True):
        ties = np.count_nonzero(own == errors) - len(observed)  # less its ties with itself
        scores[name] = float(len(observed) + np.count_nonzero(own < errors) + 0.5 * ties)
    return scores


def ranks(scores: Mapping[str, float]) -> dict[str, int]:
    """1 for the highest score. Equal scores share a rank."""
    return {name: 1 + sum(other > score for other in scores.values()) for name, score in scores.items()}


def across_events(mean_scores: Sequence[Mapping[str, float]]) -> dict[str, dict[str, float]]:
    """The last rows of the paper's Table 2, best model first, from each earthquake's mean scores.

    Every earthquake counts the same. The combined rank is the sum of a model's ranks, and the mean
    score breaks its ties.
    """
    event_ranks = [ranks(scores) for scores in mean_scores]
    combined = {name: sum(each[name] for each in event_ranks) for name in mean_scores[0]}
    mean = {name: sum(each[name] for each in mean_scores) / len(mean_scores) for name in combined}
    order = {name: (combined[name], -mean[name]) for name in combined}
    return {
        name: {
            "mean_score": mean[name],
            "combined_rank": combined[name],
            "rank": 1 + sum(other < order[name] for other in order.values()),
        }
        for name in sorted(order, key=order.__getitem__)
    }
