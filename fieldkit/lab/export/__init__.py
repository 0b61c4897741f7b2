"""Exports of a field store or a lab. Each says what is simulated, and none holds all in memory."""
