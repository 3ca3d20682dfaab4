"""Natural-source MT and AMT: a sounding curve that grows while the stream runs.

Stages replace their arrays and never write into them, so a shallow copy of a stage is a snapshot.
"""
