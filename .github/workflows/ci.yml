name: CI
on: [push, pull_request]
permissions:
  contents: read

# The public data are not in the repository, so the tests and notebooks that need them run only in .ci/run.
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test
      - run: make test-marked
      - run: make lint
      - run: make docs
      - run: make notebooks NOTEBOOKS="notebooks/quick_start.ipynb notebooks/your_own_data.ipynb"
      - run: make install-check
  newest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: make test-all TEST_EXTRAS=test PYTEST_ARGS='-m "not velocity and not many_seeds"'
