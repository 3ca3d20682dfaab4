"""The live page. Its server is a client of the daemon like any other, and knows only what is published."""
