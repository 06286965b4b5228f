"""The app: a server on this machine, and the pages that it gives to a browser."""
