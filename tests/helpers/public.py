"""The public names, and running the examples in their docstrings."""

import doctest
import inspect

import fdgen

NAMED = {name: getattr(module, name) for module in (fdgen, fdgen.testing) for name in module.__all__}
CLASSES = {name: named for name, named in NAMED.items() if inspect.isclass(named)}
FUNCTIONS = {name: named for name, named in NAMED.items() if name not in CLASSES}
METHODS = {
    f"{base.__name__}.{name}": member
    for base in (fdgen.Graph, fdgen.AnyFlow, fdgen.Pattern)
    for name, member in vars(base).items()
    if inspect.isfunction(member) and not name.startswith("_")
}
NEED_EXTRAS = {
    *("from_gflow", "from_graphix", "from_networkx", "from_pauli_flow", "from_pyzx"),
    *("to_cirq", "to_gflow", "to_graphix", "to_networkx", "to_pauli_flow", "to_pyg", "to_pyzx"),
    *("load_stepwise", "pyg_dataset", "run_baselines", "run_ladder", "train_stepwise"),
}
SLOW = {"compile_kernels"}
PUBLIC = FUNCTIONS | METHODS | CLASSES


def run_examples(name):
    """With no names but those that the example imports itself."""
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted
