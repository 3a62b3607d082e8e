"""`fdgen run`: all that a config describes, which is its dataset and then its benchmark."""

from collections.abc import Callable

import pandas as pd

from fdgen.bench.arguments import benchmark_config
from fdgen.bench.run import run_benchmark
from fdgen.config import ConfigSource
from fdgen.corpus.generate import generate_dataset
from fdgen.corpus.planning import Options, check_target
from fdgen.corpus.summary import DatasetInfo
from fdgen.support.folders import Folder


def run_config(
    config: ConfigSource,
    workers: int | None = 1,
    *,
    skip_bad_files: bool = False,
    strict: bool = False,
    overwrite: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
    when_ready: Callable[[], None] | None = None,
    when_generated: Callable[[DatasetInfo], None] | None = None,
) -> pd.DataFrame:
    """Generate a config's dataset into datasets/NAME, and time its finders into reports/NAME, as `fdgen run` does.

    NAME is the config's `name`, or else that of its file. A config without `[[data]]` is only timed. The same call
    resumes a run that was cut short. To choose other folders, call `generate_dataset` and `run_benchmark`.

    Parameters
    ----------
    config : str, os.PathLike or dict
        The path of a TOML config, or a dict with the same keys. docs/config.md lists them.
    workers : int or None, default 1
        The number of processes that generate. None takes one per core, as memory allows.
    skip_bad_files : bool, default False
        Whether a bad file in the config's folder of `graphs` is left out, and not refused.
    strict : bool, default False
        Whether to raise, once all is timed and saved, if any finder was wrong, failed or timed out.
    overwrite : bool, default False
        Whether to replace the dataset and the results. Other files stay.
    encoding : str, optional
        The encoding of the config's file and of graph files, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show bars on standard error. None shows them when that is a terminal.
    when_ready : callable, optional
        It is called without arguments once the finders have loaded, before anything is generated.
    when_generated : callable, optional
        It is called with the `DatasetInfo` once the dataset is complete, before any finder is timed.

    Returns
    -------
    pandas.DataFrame
        The table of `run_benchmark`.

    Raises
    ------
    InputError
        If the config or an argument is bad, a finder cannot be loaded, or a folder holds other work.
    RunError
        If the dataset cannot be finished. With `strict`, also if any row failed.

    Examples
    --------
    >>> import fdgen
    >>> block = {"d": 3, "n": 8, "io": [[2, 2]], "count": 4}
    >>> settings = {"finders": ["causal"], "instances": 2, "rounds": 1}
    >>> table = fdgen.run_config({"name": "small", "data": [block], "benchmark": settings})
    >>> table["status"].tolist()
    ['ok', 'ok']
    >>> fdgen.describe_dataset("datasets/small").rows
    4
    """
    loaded = benchmark_config(config, overrides={}, encoding=encoding)
    dataset_folder = loaded.default_folder("datasets")
    has_dataset = bool(loaded.portions)
    if has_dataset:
        check_target(loaded, Folder(dataset_folder), Options(overwrite=overwrite))

    # The benchmark calls this once its finders have loaded, so that a bad finder is refused before the long work.
    def generate() -> None:
        if when_ready is not None:
            when_ready()
        if has_dataset:
            info = generate_dataset(loaded, dataset_folder, workers, overwrite=overwrite, progress=progress)
            if when_generated is not None:
                when_generated(info)

    return run_benchmark(
        loaded,
        out=loaded.default_folder("reports"),
        skip_bad_files=skip_bad_files,
        strict=strict,
        overwrite=overwrite,
        encoding=encoding,
        progress=progress,
        when_ready=generate,
    )
