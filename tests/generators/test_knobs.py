import dataclasses

import fdgen
from fdgen.generators.cell import Cell
from fdgen.generators.knobs import KNOBS, KnobArguments


def test_each_knob_is_a_field_of_a_cell_and_a_typed_keyword_of_generate():
    fields = {field.name: field.type for field in dataclasses.fields(Cell) if field.default is None}
    assert fields.keys() == KNOBS.keys()
    assert fields == KnobArguments.__annotations__


def test_generate_documents_each_knob():
    assert [name for name in KNOBS if f"{name} : " not in fdgen.generate.__doc__] == []
