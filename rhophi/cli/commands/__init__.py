"""One module for each command or group of them. A command parses, calls one function and prints."""
