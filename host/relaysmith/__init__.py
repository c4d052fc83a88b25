"""The command line, records, studies and reports."""
