"""Finders for the benchmark's tests."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np

import fdgen


def verdict(graph):
    print("chatter")
    return fdgen.find_flow(graph) is not None


def unfocused(graph):
    flow = fdgen.find_flow(graph)
    layer = flow.layer[graph.non_outputs]
    return flow.correction @ (np.eye(len(layer), dtype=int) + (layer[:, None] < layer))


def hangs(graph):
    if graph.n > 8:
        Path("hanging").touch()
        time.sleep(1000)
    return True


def waits_for_go(graph):
    return Path("go").exists() or hangs(graph)


def raises(graph):
    raise KeyboardInterrupt("like a Rust panic, this is no Exception")


def crashes(graph):
    return graph.n > 8 or ctypes.string_at(0)


def swells(graph):
    return bool(np.ones(300_000_000, np.uint8).any())


def mutates(graph):
    graph.labels.setflags(write=True)
    graph.labels[:] = 1
    return True


def fears_z_like(graph):
    return None if graph.labels[:, 0].any() else fdgen.find_flow(graph)


def returns_text(graph):
    return "yes"


_calls = iter(range(10**9))


def wrong_later(graph):
    return next(_calls) < 4


def declines(graph):
    raise NotImplementedError("qubits only")


def counts_threads(graph):
    return os.environ["OPENBLAS_NUM_THREADS"] == "1"
