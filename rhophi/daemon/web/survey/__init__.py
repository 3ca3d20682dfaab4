"""The page's views of a survey's folder, during a run and without one."""
