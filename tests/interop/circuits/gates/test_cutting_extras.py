from math import pi

import pytest
from pyzx.circuit.gates import qasm_gate_table

from fdgen.formats.gates import LIBRARY
from fdgen.formats.parsing import parameter
from fdgen.formats.qubit_graph_gates_cutting import pieces_of, shape_of

ANGLES = [0.0, 1e-16, 1e-9, 1e-4, 0.3, -pi / 2, pi, 6.28318531, 2 * pi + 1e-5, -4 * pi, 1e11, 1e300, parameter("t")]


def without_phases(pieces):
    return [piece._replace(phase=None) for piece in pieces]


@pytest.mark.parametrize("name", [name for name, gate in LIBRARY.items() if gate.angles and name in qasm_gate_table])
def test_the_shape_of_a_gate_is_that_of_pyzxs_own_pieces(name):
    for angle in ANGLES:
        angles = (angle,) * LIBRARY[name].angles
        assert without_phases(shape_of(name, angles)) == without_phases(pieces_of(name, angles))
