"""The running Excel, through xlwings: finding it, calculating in it, and editing the open workbook."""
