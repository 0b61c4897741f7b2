"""Images from drones and satellites, and photographs. Importing this loads no library."""
