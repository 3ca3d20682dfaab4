"""The running instrument: acquisition, recorder, store, publisher and control."""
