"""The survey folder: its database, and the work that fills it or hands it over."""
