"""The messages about a graph on which a finder is wrong, or which it does not support."""

import textwrap

from fdgen.finders.reasons import flow_or_reason
from fdgen.interop.answer_text import answer_lines
from fdgen.interop.answers import Answer, NamedFlow, causal_answer, no_flow_json
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import OpenGraph, python_for
from fdgen.support import compiling
from fdgen.support.text import printable

_INDENT = "    "
_MOST_LINES_OF_AN_ANSWER = 40


def fault_message(headline: str, graph: OpenGraph, *, causal: bool) -> str:
    with compiling.refraining():
        expected = list(answer_lines(_right_answer(graph, causal=causal), causal=causal))
    if len(expected) > _MOST_LINES_OF_AN_ANSWER:
        expected[_MOST_LINES_OF_AN_ANSWER:] = ["... (fdgen.find_flow gives the rest)"]
    paragraphs = [
        printable(headline),
        "The right answer:",
        textwrap.indent("\n".join(expected), _INDENT),
        *_how_to_rebuild(graph),
    ]
    return "\n\n".join(paragraphs)


def refusal_message(headline: str, graph: OpenGraph) -> str:
    """The finder gave no answer, so there is none to correct."""
    return "\n\n".join([printable(headline), *_how_to_rebuild(graph)])


def _how_to_rebuild(graph: OpenGraph) -> list[str]:
    return ["To rebuild the graph:", textwrap.indent(f"import fdgen\ngraph = {python_for(graph)}", _INDENT)]


def _right_answer(graph: OpenGraph, *, causal: bool) -> Answer:
    if causal:
        return causal_answer(graph)
    found = flow_or_reason(graph)
    return no_flow_json(graph, found) if isinstance(found, NoFlow) else NamedFlow(graph, found)
