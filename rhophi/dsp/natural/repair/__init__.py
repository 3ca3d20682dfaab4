"""Finding and bridging spikes, steps and faulty samples before decimation spreads them."""
