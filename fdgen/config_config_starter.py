"""The commented config that a new user starts from."""

import os
from importlib.resources import files
from pathlib import Path

from fdgen.errors import InputError
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path


def starter_text() -> str:
    return files("fdgen").joinpath("templates", "starter.toml").read_text("utf-8")


def write_starter_config(file: FilePath = "fdgen.toml") -> Path:
    """Write a small config whose comments explain its keys, as `fdgen init` does.

    Parameters
    ----------
    file : str or os.PathLike, default "fdgen.toml"
        The new file. Its folder is made if it is missing.

    Returns
    -------
    pathlib.Path
        The path of the file.

    Raises
    ------
    InputError
        If the file exists already.
    OSError
        If it cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.write_starter_config("study.toml")
    >>> "[[data]]" in path.read_text("utf-8")
    True
    """
    path = as_path(file)
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; name another file")
    write_whole(path, starter_text().encode())
    return path
