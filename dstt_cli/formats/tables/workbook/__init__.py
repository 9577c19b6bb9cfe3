"""Excel workbooks (.xlsx)."""

from dstt_cli.formats.tables.workbook.reading import Workbook
from dstt_cli.formats.tables.workbook.writing import workbook_bytes

__all__ = ["Workbook", "workbook_bytes"]
