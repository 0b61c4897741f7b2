"""The service that owns the instruments and the store, and its client.

One asyncio loop does all the writing. It must never stall, so large plans are read and written
beside it, and it waits only briefly for a lock. Commands that write go through the loop while it
runs, and take the store's lock when it does not. The drivers, the results and sync have threads
of their own, which report to the loop.

The loop decides nothing. It passes each event to `fieldkit.field.day`, a state machine without
I/O, which fixes a scan's plot, step and reference as of its trigger.

A reading passes through the folders in this order:

- `devices` has each driver scan, and reconnects it. It also keeps the clock and the position.
- `capture` starts the scan that the day asks for. It decodes and checks the bytes, and commits
  frame, reading and flags at once. If decoding or checking fails, the bytes are still committed.
- `visit` loads the walk, and writes skips and corrections. Progress follows from the readings,
  and is not counted apart.
- `api` answers requests, and announces `saved` after the commit.
- `background` computes results from what was stored, so that a restart can catch up. It also
  syncs, and recovers a damaged store.

Beside the day, `teaching` runs a lesson in a serial layout and puts the new profile to use.
`tests/logger/stateful` plays random days against the real logger and store.
"""
