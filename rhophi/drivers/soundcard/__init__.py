"""Sound cards, through PortAudio in a child process that can be killed when it hangs."""
