"""Stands for the package ``tests/builders``, so that a benchmark can import ``builders.scores`` as a test does.

Python puts a script's folder on its path, and on that of its worker processes, so they all find this module.
"""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parents[1] / "tests" / "builders")]
