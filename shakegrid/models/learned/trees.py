"""Ensembles of regression trees, evaluated with NumPy alone."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from shakegrid.arrays import Array
from shakegrid.models.learned.storage import StoredModel

_PAIRS_AT_ONCE = 200_000  # of row and tree; bounds the memory of `predict`


@dataclass(frozen=True)
class Forest:
    """A sum of trees, as flat arrays over all their nodes. A row goes left where `x <= threshold`."""

    roots: Array
    feature: Array
    threshold: Array
    left: Array  # negative at a leaf
    right: Array
    value: Array  # (nodes, outputs); used at leaves

    @classmethod
    def from_trees(cls, trees: Iterable[Sequence[Array]]) -> "Forest":
        """Join trees given as (feature, threshold, left, right, value), each with its root at index 0."""
        features, thresholds, lefts, rights, values = zip(*trees, strict=True)
        sizes = [len(left) for left in lefts]
        roots = np.cumsum([0, *sizes[:-1]])
        start = np.repeat(roots, sizes)
        left = np.concatenate(lefts)
        leaf = left < 0
        return cls(
            roots,
            np.where(leaf, 0, np.concatenate(features)),
            np.where(leaf, 0, np.concatenate(thresholds)).astype(np.float32),
            np.where(leaf, -1, left + start),
            np.where(leaf, -1, np.concatenate(rights) + start),
            (np.concatenate(values).reshape(len(left), -1) * leaf[:, None]).astype(np.float32),
        )

    def to_arrays(self, prefix: str) -> dict[str, Array]:
        """Arrays for a model file. Children are stored as steps from their parent, which compress well."""
        split = self.left >= 0
        nodes = np.flatnonzero(split)
        return {
            f"{prefix}.roots": self.roots.astype(np.int32),
            f"{prefix}.feature": np.where(split, self.feature, -1).astype(np.int8),
            f"{prefix}.threshold": self.threshold[split],
            f"{prefix}.left_step": (self.left[split] - nodes).astype(np.int32),
            f"{prefix}.right_step": (self.right[split] - nodes).astype(np.int32),
            f"{prefix}.leaf_value": self.value[~split],
        }

    @classmethod
    def from_stored(cls, stored: StoredModel, prefix: str, features: int) -> "Forest":
        """The forest that `to_arrays` stored, checked to be a set of true trees on `features` inputs."""
        roots = stored.array(f"{prefix}.roots", (None,)).astype(np.intp)
        feature = stored.array(f"{prefix}.feature", (None,)).astype(np.intp)
        nodes, count = np.flatnonzero(feature >= 0), len(feature)
        leaves = stored.array(f"{prefix}.leaf_value", (count - len(nodes), None))
        threshold, value = np.zeros(count, np.float32), np.zeros((count, leaves.shape[1]), np.float32)
        threshold[nodes] = stored.array(f"{prefix}.threshold", nodes.shape)
        value[feature < 0] = leaves
        left, right = np.full(count, -1), np.full(count, -1)
        left[nodes] = nodes + stored.array(f"{prefix}.left_step", nodes.shape)
        right[nodes] = nodes + stored.array(f"{prefix}.right_step", nodes.shape)
        # With one way into each node, no walk from a root can loop or leave the arrays.
        entries = np.concatenate([roots, left[nodes], right[nodes]])
        if (
            not len(roots)
            or feature.max() >= features
            or not 0 <= entries.min() <= entries.max() < count
            or np.bincount(entries).max() > 1
        ):
            raise ValueError(f"the trees of '{prefix}' are not well formed")
        return cls(roots, np.maximum(feature, 0), threshold, left, right, value)

    def predict(self, inputs: Array) -> Array:
        """The sum of the trees for each row of `inputs`: (rows, outputs)."""
        inputs = np.asarray(inputs, np.float32)
        total = np.empty((len(inputs), self.value.shape[1]))
        trees = len(self.roots)
        step = max(1, _PAIRS_AT_ONCE // trees)
        for start in range(0, len(inputs), step):
            rows = inputs[start : start + step]
            node = np.tile(self.roots, len(rows))
            walking = np.flatnonzero(self.left[node] >= 0)
            while len(walking):
                at = node[walking]
                goes_left = rows[walking // trees, self.feature[at]] <= self.threshold[at]
                node[walking] = at = np.where(goes_left, self.left[at], self.right[at])
                walking = walking[self.left[at] >= 0]
            total[start : start + step] = self.value[node].reshape(len(rows), trees, -1).sum(1, np.float64)
        return total

    def tabulate(self, inputs: Sequence[float | Array]) -> Array:
        """The sum of the trees on a lattice: (nodes of the first axis, of the second, ..., outputs).

        Each feature is a number, fixed for this earthquake, or an ascending array: an axis. A leaf then
        covers a box of the lattice. Its value is added at the box's corners with alternating signs, and
        running sums fill all boxes at once, so the cost is that of the leaves plus that of the lattice.
        """
        axes = {at: np.asarray(item, np.float32) for at, item in enumerate(inputs) if np.ndim(item)}
        fixed = np.array([0.0 if at in axes else item for at, item in enumerate(inputs)], np.float32)
        leaves, low, high = self._boxes(fixed, axes)
        shape = tuple(len(nodes) + 1 for nodes in axes.values())
        strides = np.cumprod((1, *shape[:0:-1]))[::-1]
        corners = list(itertools.product((False, True), repeat=len(axes)))
        cells = np.concatenate([np.where(corner, high, low) @ strides for corner in corners])
        signs = np.array([(-1.0) ** sum(corner) for corner in corners])
        table = np.stack(
            [
                np.bincount(cells, np.outer(signs, values).ravel(), int(np.prod(shape))).reshape(shape)
                for values in self.value[leaves].T
            ],
            axis=-1,
        )
        for axis in range(len(axes)):
            np.cumsum(table, axis, out=table)
        return table[(slice(-1),) * len(axes)]

    def _boxes(self, fixed: Array, axes: dict[int, Array]) -> tuple[Array, Array, Array]:
        """The leaves that the lattice reaches, with the first and past-the-last node of each on each axis."""
        node = self.roots
        low = np.zeros((len(node), len(axes)), np.intp)
        high = low + [len(nodes) for nodes in axes.values()]
        found = []
        while len(node):
            leaf = self.left[node] < 0
            found.append((node[leaf], low[leaf], high[leaf]))
            node, low, high = node[~leaf], low[~leaf], high[~leaf]
            feature, threshold = self.feature[node], self.threshold[node]
            to_left = fixed[feature] <= threshold
            to_right = ~to_left
            left_high, right_low = high.copy(), low.copy()
            for axis, (at, nodes) in enumerate(axes.items()):
                here = np.flatnonzero(feature == at)
                cut = np.searchsorted(nodes, threshold[here], "right").clip(low[here, axis], high[here, axis])
                left_high[here, axis] = right_low[here, axis] = cut
                to_left[here], to_right[here] = cut > low[here, axis], cut < high[here, axis]
            node = np.concatenate([self.left[node[to_left]], self.right[node[to_right]]])
            low = np.concatenate([low[to_left], right_low[to_right]])
            high = np.concatenate([left_high[to_left], high[to_right]])
        leaves, low, high = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return leaves, low, high
