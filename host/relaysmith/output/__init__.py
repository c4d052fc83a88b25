"""What leaves the program: files, reports and messages."""
