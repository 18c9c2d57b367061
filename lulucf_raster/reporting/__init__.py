"""The roll-up into reporting tables, their checks, and the report and workbook."""
