"""The finders that a benchmark can time, and the judge of their answers.

`registry` turns a finder's entry in a config into an `Adapter`, the one shape in which the benchmark sees a finder.
`sources` tells which files it is made of.
"""
