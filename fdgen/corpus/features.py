"""The features of a graph: what an adversary sees of it without solving it.

A matched negative is one of two variants of a graph, one with flow and one without, which are chosen to agree in some
statistics. Those are the *matched* features, and they come first. The *unmatched* ones are of spectra, walks,
neighbourhoods, colours and labels. Nearly all of those ignore the weights: they use the matrix `linked`, which is 1.0
where there is an edge and 0.0 elsewhere.

Each group has the names of its features just above its function, in the order in which that returns their values.
FEATURES, at the end, joins those names.
"""

import itertools

import numpy as np

from fdgen.algebra import Array
from fdgen.generators.statistics import COARSE, NAMES, RANKS, boundary_ranks, statistics
from fdgen.model.graph import INPUT, OUTPUT, Graph, OpenGraph, held_adjacency, roles_of
from fdgen.model.vertices import PAULI, Z_LIKE, kinds_of, pauli_mask

_DECIMALS = 5


def all_features(graph: Graph) -> Array:
    """The value of each of FEATURES, in that order. This takes O(n³) time."""
    if graph.n < 2:  # The spectral features need two vertices.
        return np.zeros(len(FEATURES), np.float32)
    dense = graph.to_dense()
    matched = [simple_features(dense), np.array(boundary_ranks(dense)), statistics(dense)]
    linked = (held_adjacency(dense) != 0).astype(float)
    kinds = kinds_of(dense)
    unmatched = [
        *_spectral_features(dense, linked, kinds),
        *_walk_features(linked, kinds),
        *_neighbourhood_features(linked),
        *_colour_features(linked, kinds),
        *_label_features(dense, linked),
    ]
    rounded = [np.round(group, _DECIMALS) for group in matched + unmatched]
    return np.concatenate(rounded, dtype=np.float32)


def matched_columns(*, coarse: bool) -> Array:
    """For each of FEATURES, whether two matched variants agree in it."""
    # Coarse matching has only the COARSE statistics, which are the first of NAMES.
    count = _SIMPLE_COUNT + len(RANKS) + len(COARSE if coarse else NAMES)
    return np.arange(len(FEATURES)) < count


# Degrees and counts


_DEGREE_QUANTILES = 9
_LOW_DEGREES = range(4)
# Without its Pauli bit, a vertex's kind is one of the four roles, or else Z_LIKE, which comes next.
_KIND_COUNT = Z_LIKE + 1
_SIMPLE_COUNT = 50  # The number of values that `simple_features` returns.
_SIMPLE_NAMES = [f"degree and label count {index}" for index in range(_SIMPLE_COUNT)]


def simple_features(graph: OpenGraph) -> Array:
    """Degrees, label counts, edge and triangle counts, and edge counts between kinds of vertex."""
    linked = (held_adjacency(graph) != 0).astype(np.float32)
    degrees = linked.sum(axis=1)
    edges = degrees.sum() / 2
    triangles = ((linked @ linked) * linked).sum() / 6
    groups = [
        np.array([graph.n, graph.d, edges, np.square(degrees).sum(), triangles]),
        _degree_quantiles(degrees),
        np.array([np.count_nonzero(degrees == degree) for degree in _LOW_DEGREES]),
        _label_counts(graph),
        *_counts_by_kind(graph, linked, degrees),
    ]
    return np.concatenate(groups, dtype=np.float32)


def _degree_quantiles(degrees: Array) -> Array:
    if len(degrees) == 0:
        return np.zeros(_DEGREE_QUANTILES)
    places = np.linspace(0, len(degrees) - 1, _DEGREE_QUANTILES).astype(int)
    quantiles: Array = np.sort(degrees)[places]
    return quantiles


def _label_counts(graph: OpenGraph) -> Array:
    """How many labels have both an X and a Z part, and how many have only an X part."""
    has_x_part, has_z_part = (graph.labels != 0).T
    return np.array([np.count_nonzero(has_x_part & has_z_part), np.count_nonzero(has_x_part & ~has_z_part)])


def _counts_by_kind(graph: OpenGraph, linked: Array, degrees: Array) -> list[Array]:
    """For each kind of vertex: how many there are, their highest and lowest degree, and their edges to each kind."""
    kinds = kinds_of(graph) & (PAULI - 1)
    # The entry [v, k] is 1 where the vertex v is of kind k, and 0 elsewhere.
    members = (kinds[:, None] == np.arange(_KIND_COUNT)).astype(np.float32)
    member_degrees = degrees[:, None] * members
    highest_degrees = member_degrees.max(axis=0, initial=0)
    # A vertex of another kind counts as having degree n, which is above every real degree.
    lowest_degrees = (member_degrees + graph.n * (1 - members)).min(axis=0, initial=graph.n)
    edges_between = members.T @ linked @ members
    return [members.sum(axis=0), highest_degrees, lowest_degrees, edges_between[np.triu_indices(_KIND_COUNT)]]


# Spectra


_QUANTILES = np.linspace(0, 1, 7)


def _quantile_names(name: str) -> list[str]:
    return [f"{name} {quantile:.0%}" for quantile in _QUANTILES]


def _quantiles(values: Array) -> Array:
    """The value nearest to each of the quantiles, or zeroes if there are no values."""
    if len(values) == 0:
        return np.zeros(len(_QUANTILES))
    places = np.rint(_QUANTILES * (len(values) - 1)).astype(int)
    nearest: Array = np.sort(values)[places]
    return nearest


_RETURN_STEPS = 6
_ZERO_BELOW = 1e-7  # A singular value below this counts as zero.
_SPECTRAL_NAMES = [
    *_quantile_names("eigenvalue"),
    *_quantile_names("Laplacian eigenvalue"),
    *_quantile_names("singular value of M"),
    *_quantile_names("return chance"),
    "energy",
    "second eigenvalue",
    "Fiedler value",
    "smallest singular values of M",
    "real nullity of M",
    "weights that are 1",
]


def _spectral_features(graph: OpenGraph, linked: Array, kinds: Array) -> list[Array]:
    degrees = linked.sum(axis=1)
    # numpy gives eigenvalues in ascending order, and singular values in descending order.
    eigenvalues = np.linalg.eigvalsh(linked)
    laplacian_eigenvalues = np.linalg.eigvalsh(np.diag(degrees) - linked)
    singular_values = _singular_values_of_m(linked, kinds)
    # For each vertex, the chance that a random walk from it is back there after some steps.
    step_chances = linked / np.maximum(degrees, 1)
    return_chances = np.linalg.matrix_power(step_chances, _RETURN_STEPS).diagonal()

    energy = np.abs(eigenvalues).sum()
    second_eigenvalue = eigenvalues[-2]
    fiedler_value = laplacian_eigenvalues[1]
    three_smallest = singular_values[-3:].sum()
    nullity = np.count_nonzero(singular_values < _ZERO_BELOW)
    unit_weights = np.count_nonzero(held_adjacency(graph) == 1)
    return [
        _quantiles(eigenvalues),
        _quantiles(laplacian_eigenvalues),
        _quantiles(singular_values),
        _quantiles(return_chances),
        np.array([energy, second_eigenvalue, fiedler_value, three_smallest, nullity, unit_weights]),
    ]


def _singular_values_of_m(linked: Array, kinds: Array) -> Array:
    """The singular values, over the reals, of the edges among M's rows and columns that are not Z-like."""
    is_row = (kinds & (OUTPUT | Z_LIKE)) == 0
    is_column = (kinds & (INPUT | Z_LIKE)) == 0
    block = linked[is_row][:, is_column]
    if block.size == 0:
        return np.zeros(0)
    return np.linalg.svd(block, compute_uv=False)


# Walks and neighbourhoods


_WALK_LENGTHS = range(3, 9)
_BIT_OF_WALK_END = {"inputs": INPUT, "outputs": OUTPUT, "Z-like": Z_LIKE}
_WALK_ENDS = list(itertools.combinations_with_replacement(_BIT_OF_WALK_END, 2))
_WALK_NAMES = [
    *(f"closed walks of {length}" for length in _WALK_LENGTHS),
    *(
        f"walks of {length} from {start} to {end}"
        for length, (start, end) in itertools.product(_WALK_LENGTHS, _WALK_ENDS)
    ),
]


def _walk_features(linked: Array, kinds: Array) -> list[Array]:
    """The logarithms of the numbers of closed walks, and of walks between groups of vertices."""
    # The entry [g, v] is 1 where the vertex v is in group g, and 0 elsewhere.
    members = np.array([(kinds & bit) != 0 for bit in _BIT_OF_WALK_END.values()], float)
    each_pair_once = np.triu_indices(len(_BIT_OF_WALK_END))
    closed = []
    between_groups = []
    walks = linked @ linked  # The walks that are one step shorter than the first length.
    for _ in _WALK_LENGTHS:
        walks = walks @ linked
        closed.append(walks.trace())
        between_groups.append((members @ walks @ members.T)[each_pair_once])
    return [np.log1p(closed), np.log1p(between_groups).ravel()]


_NEIGHBOURHOOD_NAMES = [
    *_quantile_names("neighbours' degrees"),
    *_quantile_names("vertices within two steps"),
    *_quantile_names("4-cycles at a vertex"),
]


def _neighbourhood_features(linked: Array) -> list[Array]:
    common_neighbours = linked @ linked
    np.fill_diagonal(common_neighbours, 0)
    neighbours_degrees = linked @ linked.sum(axis=1)
    within_two_steps = (common_neighbours + linked > 0).sum(axis=1)
    # Any two common neighbours of two vertices close a 4-cycle. This counts it once in each direction.
    four_cycles = (common_neighbours * (common_neighbours - 1)).sum(axis=1)
    return [_quantiles(neighbours_degrees), _quantiles(within_two_steps), _quantiles(four_cycles)]


# Colour refinement


_ROUNDS = (1, 2, 3)
_COLOUR_BUCKETS = 24
_COLOUR_MODULUS = 1_000_003
_NAMES_IN_A_ROUND = ["colours", *(f"colour bucket {bucket}" for bucket in range(_COLOUR_BUCKETS))]
_COLOUR_NAMES = [f"{name} after {rounds} rounds" for rounds, name in itertools.product(_ROUNDS, _NAMES_IN_A_ROUND)]


def _colour_features(linked: Array, kinds: Array) -> list[Array]:
    """After each round of colour refinement: the number of colours, and how many vertices fall in each bucket."""
    # A vertex starts with its kind as its colour. A round gives it a hash of that colour and of its neighbours'.
    colours = kinds.astype(np.int64)
    features = []
    for _ in _ROUNDS:
        scrambled = (colours + 17) ** 3 % _COLOUR_MODULUS
        neighbours_sum = (linked @ scrambled).astype(np.int64)
        colours = (31 * scrambled + neighbours_sum) % _COLOUR_MODULUS
        colour_count = len(set(colours.tolist()))
        bucket_sizes = np.bincount(colours % _COLOUR_BUCKETS, minlength=_COLOUR_BUCKETS)
        features.append(np.array([colour_count, *bucket_sizes]))
    return features


# The labels of neighbours


# Matching knows only whether a vertex is X-like or Z-like. But a vertex with few neighbours may have flow with one
# Z-like label and not with another, and so give the answer away. These features tell such labels apart.
_LABEL_SHAPES = ("(x, 0)", "(0, z)", "(x, z)")
# An input is in two groups: that of the inputs, and either that of its label or that of the outputs.
_LABEL_GROUPS = [
    "input",
    "output",
    *(f"planar {shape}" for shape in _LABEL_SHAPES),
    *(f"Pauli {shape}" for shape in _LABEL_SHAPES),
]
_LOW_LABEL_DEGREES = (1, 2)
LABEL_NAMES = [
    *(f"edges from {first} to {second}" for first, second in itertools.combinations_with_replacement(_LABEL_GROUPS, 2)),
    *(
        f"edges from {first} of degree {degree} to {second}"
        for degree, first, second in itertools.product(_LOW_LABEL_DEGREES, _LABEL_GROUPS, _LABEL_GROUPS)
    ),
]


def _label_features(graph: OpenGraph, linked: Array) -> list[Array]:
    """The numbers of edges between groups of vertices: from all members, and from those of each low degree."""
    members = _label_group_members(graph)
    # The entry [v, g] is the number of neighbours that the vertex v has in group g.
    neighbours_in = linked @ members.T
    each_pair_once = np.triu_indices(len(_LABEL_GROUPS))
    features = [(members @ neighbours_in)[each_pair_once]]
    degrees = linked.sum(axis=1)
    for degree in _LOW_LABEL_DEGREES:
        members_of_degree = members * (degrees == degree)
        features.append((members_of_degree @ neighbours_in).ravel())
    return features


def _label_group_members(graph: OpenGraph) -> Array:
    """The entry [g, v] is 1.0 where the vertex v is in group g, and 0.0 elsewhere."""
    roles = roles_of(graph)
    is_pauli = pauli_mask(graph)
    has_x_part, has_z_part = (graph.labels != 0).T
    shapes = [has_x_part & ~has_z_part, ~has_x_part & has_z_part, has_x_part & has_z_part]
    groups = [
        (roles & INPUT) != 0,
        (roles & OUTPUT) != 0,
        *(shape & ~is_pauli for shape in shapes),
        *(shape & is_pauli for shape in shapes),
    ]
    return np.array(groups, float)


FEATURES = [
    *_SIMPLE_NAMES,
    *RANKS,
    *NAMES,
    *_SPECTRAL_NAMES,
    *_WALK_NAMES,
    *_NEIGHBOURHOOD_NAMES,
    *_COLOUR_NAMES,
    *LABEL_NAMES,
]
