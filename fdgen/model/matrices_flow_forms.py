"""The form in which the matrices and flows of a graph are held: dense or sparse, as the graph itself is."""

from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.matrices_forms_base import Form
from fdgen.model.matrices_forms_dense import DenseForm
from fdgen.model.matrices_forms_sparse import SparseForm


def form_of(graph: Graph) -> Form:
    """Refuses an argument that is no graph."""
    check_is_graph(graph)
    if isinstance(graph, OpenGraph):
        return DenseForm(graph)
    return SparseForm(graph.to_sparse())
