"""The form in which the matrices and flows of a graph are held: dense or sparse, as the graph itself is."""

from fdgen.model.flow.forms.base import Form
from fdgen.model.flow.forms.dense import DenseForm
from fdgen.model.flow.forms.sparse import SparseForm
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph.requirements import check_is_graph


def form_of(graph: Graph) -> Form:
    """Refuses an argument that is no graph."""
    check_is_graph(graph)
    if isinstance(graph, OpenGraph):
        return DenseForm(graph)
    return SparseForm(graph.to_sparse())
