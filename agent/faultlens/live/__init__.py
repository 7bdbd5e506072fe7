"""The running agent: everything that has a clock, a socket or a thread."""
