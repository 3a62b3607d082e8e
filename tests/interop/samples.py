"""A small sound file of each kind that other tools write, by its usual name."""

import json

_DIAGRAM = {
    "version": 2,
    "backend": "multigraph",
    "variable_types": {"a": True},
    "inputs": [0],
    "outputs": [4],
    "vertices": [
        {"id": 0, "t": 0, "pos": [0, 0]},
        {"id": 1, "t": 1, "pos": [1, 0], "phase": "3π/4"},
        {"id": 2, "t": 3, "pos": [2, 0], "data": {"label": "(-1+0j)"}},
        {"id": 3, "t": 1, "pos": [3, 0], "phase": "a + 1/2"},
        {"id": 4, "t": 0, "pos": [4, 0]},
    ],
    "edges": [[0, 1, 1], [1, 2, 1], [2, 3, 1], [3, 4, 2]],
}
_OLD_DIAGRAM = {
    "wire_vertices": {"i": {"annotation": {"input": 0, "coord": [0, 0]}}, "o": {"annotation": {"output": True}}},
    "node_vertices": {"a": {"data": {"value": "\\pi/4"}}, "h": {"data": {"type": "hadamard", "is_edge": "true"}}},
    "undir_edges": {
        "e": {"src": "i", "tgt": "a", "type": "hadamard"},
        "f": {"src": "a", "tgt": "h"},
        "g": {"src": "h", "tgt": "o"},
    },
}

SAMPLES = {
    "flat.qasm": """OPENQASM 2.0;
include "qelib1.inc";
opaque delay(t) a;
gate g(x, y) a, b { u3(x, -y / 2, pi ^ 2) a; cx a, b; } // A comment.
qreg q[3];
creg c[3];
reset q;
h q;
g(0.3, sin(1e-2)) q[0], q[2];
if (c == 0) ccx q[0], q[1], q[2];
barrier q;
measure q -> c;
""",
    "program.qasm": """OPENQASM 3.0;
include "stdgates.inc";
input float theta;
const uint[4] mask = 5;
array[int[8], 2, 2] t = {{0, 1}, {2, 1}};
angle[8] a = pi / 4;
bit[3] c = "010";
qubit[3] q;
def step(qubit[2] r, int n) -> int { pow(n) @ cx r[0], r[1]; return n % 2; }
for int i in [0:1] { if (mask[i] && !c[i]) ctrl @ rz(theta * 2 + 1.5) q[t[i, 0]], q[1]; }
int k = 0;
while (k < 2) { k += step(q[0:1], 3); a <<= 1; }
switch (k) { case 2 { rx(a / 2) q[-1]; } default { } }
let r = q[{2}] ++ q[0:1];
c = measure r;
""",
    "qutrits.ditqasm": """DITQASM 2.0;
qreg q [3][3,3,3];
creg meas[3];
h q[0]; /* A comment. */
rxy (0, 2, np.pi / 2, -0.3) q[1];
cx (0, 1, 2, 0.5) q[0], q[1];
x q[2] ctl q[0] [1];
pm (1, 2, 0) q[2];
barrier q[0], q[1];
measure q[0] -> meas[0];
""",
    "adder.qc": """# A comment.
.v a b c 0
.i a b
BEGIN half(x y)
tof x y; H x
END
BEGIN
H c
Rz(3pi/2^3)^2 a
half a 0
Z a b c
ctrl a | T* b
END
""",
    "prime.tfc": ".v a,b,c,d\n.i a,b,c\n.c 0\nBEGIN\nt1 a\nt4 a,b',c,d\nf3 a,b,c\nEND\n",
    "adder_before": """Inputs: 0:Qbit, 1:Qbit
Comment["in"](0:"x")
QInit0(2) with nocontrol
Subroutine(x2)["s", shape "Q"]* (0,2) -> (0,2) with controls=[-1]
QRot["exp(-i%Z)",1.5e-2](1)
QTerm0(2)
Outputs: 0:Qbit, 1:Qbit

Subroutine: "s"
Shape: "Q"
Controllable: yes
Inputs: 0:Qbit, 1:Qbit
QGate["not"](1) with controls=[+0] with nocontrol
QGate["T"]*(1)
Outputs: 0:Qbit, 1:Qbit
""",
    "figure.tikz": r"""\begin{tikzpicture}
\begin{pgfonlayer}{nodelayer}
\node [style=none] (0) at (0, 0) {};
\node [style=Z phase dot] (1) at (1, 0) {$-\frac{\pi}{2} + \alpha_1$};
\node [style=hadamard] (2) at (2, 0) {};
\node [style=Z dot] (3) at (3, 0) {};
\node [style=none] (4) at (4.5, 0) {};
\node [style=X dot] (5) at (2, 7) {$\pi/4$};
\end{pgfonlayer}
\begin{pgfonlayer}{edgelayer}
\draw [style=hadamard edge] (0.center) to (1);
\draw (1) to (3);
\draw [bend left=15] (3) to (4);
\end{pgfonlayer}
\end{tikzpicture}
""",
    "diagram.zxg": json.dumps(_DIAGRAM, ensure_ascii=False),
    "old.qgraph": json.dumps(_OLD_DIAGRAM),
    "proof.zxp": json.dumps({"initial_graph": _OLD_DIAGRAM, "proof_steps": [{"graph": _DIAGRAM}]}),
}
