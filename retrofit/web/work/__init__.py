"""Check and run studies in child processes."""
