# The entry for scverse's list of ecosystem packages. It also requires project_home, documentation_home, install and
# contact, which are left out until there is a public repository, a hosted manual and a release on PyPI.
name: driftgrn
description: >-
  Recovers gene regulatory networks from bulk or single-cell expression in AnnData, and tests what a disease changes
  in them.
license: BSD-3-Clause
tags: [gene regulatory networks, differential networks, single-cell, bulk RNA-seq]
version: 0.3.0
test_command: pip install ".[test]" && pytest -m "not velocity"
