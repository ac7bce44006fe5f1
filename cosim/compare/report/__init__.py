"""The aims, tables and figures of a finished study."""
