"""The baseline models that need no extra."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.adversary import flow_chances, new_model
from fdgen.corpus.features_auditing_features import all_features
from fdgen.finders.causal import find_causal_flow
from fdgen.learning.baselines_models_base import Predictions
from fdgen.learning.batches import Batch
from fdgen.model.graph import Graph
from fdgen.support.processes import one_blas_thread


class _MajorityExample(NamedTuple):
    has_flow: bool
    layer: Array
    is_output: Array


class MajorityBaseline:
    """Gives every graph the share of flow in training, and every measured vertex the commonest layer."""

    _share_with_flow: float
    _commonest_layer: int

    def examples(self, batch: Batch) -> list[_MajorityExample]:
        by_row = zip(batch.has_flow.tolist(), batch.layer, batch.is_output, strict=True)
        return [_MajorityExample(has_flow, layer, is_output) for has_flow, layer, is_output in by_row]

    def fit(self, examples: Sequence[_MajorityExample], seed: int) -> None:
        self._share_with_flow = float(np.mean([example.has_flow for example in examples]))
        layer_counts: Counter[int] = Counter()
        for example in examples:
            if example.has_flow:
                is_measured = example.layer > 0  # Outputs and padding are both in layer 0.
                layer_counts.update(example.layer[is_measured].tolist())
        self._commonest_layer = max(layer_counts, key=lambda layer: layer_counts[layer], default=1)

    def predict(self, examples: Sequence[_MajorityExample]) -> Predictions:
        return Predictions(
            chances=[self._share_with_flow] * len(examples),
            layers=[np.where(example.is_output, 0, self._commonest_layer) for example in examples],
        )


class CausalBaseline:
    """The local rule of causal flow, which learns nothing. It takes a graph without causal flow to have no flow."""

    def examples(self, batch: Batch) -> list[Graph]:
        return [row.graph for row in batch.rows]

    def fit(self, examples: Sequence[Graph], seed: int) -> None:
        """There is nothing to fit."""

    def predict(self, examples: Sequence[Graph]) -> Predictions:
        flows = [find_causal_flow(graph) for graph in examples]
        return Predictions(
            chances=[float(flow is not None) for flow in flows],
            layers=[None if flow is None else flow.layer for flow in flows],
        )


class _AuditExample(NamedTuple):
    features: Array
    has_flow: bool


class AuditBaseline:
    """The audit's gradient boosting, on all of its features. It predicts only the verdict."""

    def examples(self, batch: Batch) -> list[_AuditExample]:
        with one_blas_thread:
            return [_AuditExample(all_features(row.graph), row.has_flow) for row in batch.rows]

    def fit(self, examples: Sequence[_AuditExample], seed: int) -> None:
        features = np.array([example.features for example in examples])
        has_flow = np.array([example.has_flow for example in examples])
        self._model = new_model(seed).fit(features, has_flow)

    def predict(self, examples: Sequence[_AuditExample]) -> Predictions:
        features = np.array([example.features for example in examples])
        return Predictions(chances=flow_chances(self._model, features).tolist(), layers=None)
