"""What goes on beside the readings: results, sync, the tick and recovery."""
