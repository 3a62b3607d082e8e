"""Train the baseline network once, on all rows. Its source is fdgen/learning/network.py.

fdgen generate configs/corpora/flow-existence-matched.toml
python docs/examples/train_gnn.py datasets/flow-existence-matched
"""

import argparse

import fdgen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset")
    parser.add_argument("--epochs", type=int, default=6)
    arguments = parser.parse_args()
    scores = fdgen.run_baselines(arguments.dataset, seeds=1, epochs=arguments.epochs, rows=10**9)
    for (split, model), marks in scores.items():
        print(f"{split}, {model}:", ", ".join(f"{name} {value:.3f}" for name, (value,) in marks.items()))


if __name__ == "__main__":
    main()
