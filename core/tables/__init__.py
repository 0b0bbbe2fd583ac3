"""One reader for every table: `Source` opens the file, `rows` splits it, `read_table` gives typed records."""

from core.tables.columns import Column
from core.tables.header import read_table
from core.tables.problems import Problem, Problems
from core.tables.records import Reading, Table
from core.tables.source import Source, open_sources

__all__ = ["Column", "Problem", "Problems", "Reading", "Source", "Table", "open_sources", "read_table"]
