"""The socket: its requests, and the views that answer them."""
