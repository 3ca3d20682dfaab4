"""A site file as a form: its method, its converter, and labelled fields for its keys."""
