"""One function for each command. The command line, the ribbon and Python programs all call these."""
