"""Reliability-based geotechnical design from Excel workbooks."""
