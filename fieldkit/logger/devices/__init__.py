"""The instruments, their threads, and the clock and position that they give."""
