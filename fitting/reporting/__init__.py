"""Results → page, figures, workbook, PDF and formulas."""
