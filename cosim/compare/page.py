"""Renews docs/reference/comparison.md: `python -m cosim.compare.page compare.json PAGE`."""

from cosim.compare.report.tables import TABLES, Report
from cosim.pages import renew_from_arguments


def tables_of(report: Report) -> dict[str, str]:
    return {name: table(report) for name, table in TABLES.items()}


if __name__ == "__main__":
    renew_from_arguments(tables_of, __doc__)
