from hypothesis import given, seed, settings


def drawn(strategy, count, *, from_seed=0):
    examples = []

    @seed(from_seed)
    @settings(max_examples=count)
    @given(strategy)
    def collect(example):
        examples.append(example)

    collect()
    return examples


def varied(strategy, count):
    """From many short runs, since a long one has many examples that are nearly the same."""
    return [example for run in range(count // 10) for example in drawn(strategy, 10, from_seed=run)]
