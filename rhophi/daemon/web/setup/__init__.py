"""`rhophi setup`: the page that prepares a rig, writes its site file and starts the run."""
