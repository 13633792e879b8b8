"""The scripts that write the example workbooks. Run `python -m workbooks.build [NAME...]`."""
