"""Benchmark results whose times follow a known law, and the tables of their report."""

import csv
from pathlib import Path

import numpy as np

from fdgen.bench.instances import config_instances
from fdgen.bench.results import Trial, save_results
from fdgen.bench.resuming import new_results
from fdgen.config import config_from
from fdgen.support.folders import Folder

HOSTILE = r"=<script>alert(1)</script> | a_b & 5% $x^$ \input{x} #~ [l](u) é 名"


def fake_results(laws, name="fake", noise=0.01, seed=0, has_causal_flow=lambda n: None, *, graphs=3, rounds=5, **axes):
    """`laws` gives each finder's seconds as a function of n, or None for a time-out. `axes` are keys of the block."""
    data = {"d": 3, "n": [10, 20, 40, 80], "io": [[2, 2]], "count": graphs} | axes
    settings = {"finders": list(laws), "instances": graphs, "rounds": rounds}
    config = config_from({"name": name, "data": [data], "benchmark": settings})
    results, generator = new_results(config), np.random.default_rng(seed)
    results.run["complete"] = True
    for instance in config_instances(config).instances:
        for finder, law in laws.items():
            trial = Trial(
                finder=finder, finder_version="1", load=0.5, cell=instance.cell, instance=instance.id, status="ok"
            )
            trial.has_causal_flow = has_causal_flow(instance.cell.n)
            if (seconds := law(instance.cell.n)) is None:
                trial.status, trial.cause, trial.detail = "timeout", "timeout", name
            else:
                trial.samples = list(seconds * np.exp(noise * generator.normal(size=rounds)))
                trial.seconds, trial.answer = np.median(trial.samples), "flow"
            results.trials.append(trial)
    return results


def saved(folder, results):
    save_results(Folder(folder), results)
    return folder


def save_fake_results(folder, *arguments, **keywords):
    return saved(folder, fake_results(*arguments, **keywords))


def table(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8").splitlines()))
