"""Writing files atomically. It lives in fmu_sources, which dcee_fmu may import too."""

from fmu_sources.files import (
    is_read_only,
    make_writable,
    replacing,
    write_atomically,
    write_failure,
)

__all__ = ["is_read_only", "make_writable", "replacing", "write_atomically", "write_failure"]
