"""The shared words: blocks, readings, the site file's model, units and errors."""
