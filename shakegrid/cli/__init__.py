"""The command line: parsing and printing only. Numerical libraries are imported inside the commands."""
