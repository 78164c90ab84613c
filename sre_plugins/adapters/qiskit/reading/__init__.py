"""Reading a circuit into a program."""
