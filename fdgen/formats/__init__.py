"""Other tools' circuits and ZX diagrams, read into open graphs, or with their angles into patterns.

    qasm, qc, quipper   give a `Circuit` of `gates`,    of which `qubit_graph` makes the graph
    ditqasm             gives a `QuditCircuit`,         of which `qudit_graph` makes the graph
    zx_json, tikz       give a pyzx `Diagram`,          of which `zx` makes the graph

`parsing`, `circuit`, `names` and `zx_phases` hold what they share. Only `qasm` and its parts, the `qasm_*` files, may
import the optional `openqasm3`, so import them late.
"""
