"""What the report, the workbook, the pages for local review and the public site read."""
