"""Renews a page's tables: `python -m cosim.bench.page out/bench.json docs/reference/speed.md`."""

from cosim.bench.report import tables
from cosim.pages import renew_from_arguments

if __name__ == "__main__":
    renew_from_arguments(tables, __doc__)
