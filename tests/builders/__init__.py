"""Data, fits and scores for the tests, in a module for each subject. The benchmarks use them too.

A builder makes data or measures one run, and gives the same result for the same seed. It holds no pass mark: each
test states its own. A function that returns a dictionary names its entries as the benchmarks head their columns.

A test that reads real data, through any builder, must ask for the ``data`` fixture.
"""
