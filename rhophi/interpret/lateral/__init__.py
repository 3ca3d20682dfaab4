"""The work behind the commands for ground that changes along a line or over a map."""
