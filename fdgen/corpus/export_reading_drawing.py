"""Drawing a graph that is stored, in a file or in a dataset."""

from pathlib import Path

from fdgen.corpus.reading_reading_lookup import row_at
from fdgen.interop.drawing import draw
from fdgen.interop.files import load_graph
from fdgen.interop.files_files_kinds import is_folder
from fdgen.model.graph_graph_arguments import Name
from fdgen.support.plotting import check_picture_may_go
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import file_name


def draw_file(
    source: FilePath,
    out: FilePath | None = None,
    *,
    vertex: Name | None = None,
    row: int | str = 0,
    split: str | None = None,
    pauli: bool = False,
    encoding: str | None = None,
) -> Path:
    """Save a picture of the graph in a file, or of a row of a dataset, as `fdgen draw` does.

    The picture is that of `draw`, which takes a graph in memory.

    Parameters
    ----------
    source : str or os.PathLike
        A graph file, a circuit or a diagram; or the folder or URL of a dataset.
    out : str or os.PathLike, optional
        A .png, .svg or .pdf file. By default it is a .png file in the current folder, named after the file or the row.
        That replaces only a picture that fdgen drew, and that nobody has edited.
    vertex : int or str, optional
        The name of a measured vertex, whose correction is then marked.
    row : int or str, default 0
        For a dataset: the id of the row, or its position from 0 in the order of `read`.
    split : str, optional
        For a dataset: the split within which positions are counted.
    pauli : bool, default False
        For a file: whether to read Pauli angles as Pauli measurements.
    encoding : str, optional
        For a file: its encoding, such as "cp1251". Unicode needs none.

    Returns
    -------
    pathlib.Path
        The path of the picture.

    Raises
    ------
    InputError
        If the file is bad, there is no such row or vertex, the graph has more than 16,384 vertices, or another
        file has the default name.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.save_graph(fdgen.generate(n=6, d=3, inputs=1, outputs=1), "small.json")
    >>> print(fdgen.draw_file("small.json"))
    small.png
    """
    is_dataset = "://" in str(source) or is_folder(source)
    if is_dataset:
        found = row_at(source, split, row)
        graph = found.graph
        flow = found.flow
        name = found.id
    else:
        graph = load_graph(source, encoding, pauli=pauli)
        flow = None
        name = "graph" if source == "-" else Path(source).stem
    picture = Path(f"{file_name(name)}.png") if out is None else as_path(out)
    if out is None:
        check_picture_may_go(picture)
    draw(graph, picture, flow=flow, vertex=vertex)
    return picture
