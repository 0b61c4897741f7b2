-- Format 2: what it adds to the tables of format 1. A lab runs these statements too.

-- A version that changes only the walking order keeps the number of the one whose plots it
-- repeats, and names that one here. So in the lab it never outranks a corrected plan.
ALTER TABLE plans ADD COLUMN content_id TEXT;
ALTER TABLE plots ADD COLUMN content_id TEXT;
-- The plot's outline, as a GeoJSON geometry in WGS 84.
ALTER TABLE plots ADD COLUMN outline TEXT;
-- For an undo: the version that it goes back to.
ALTER TABLE plans ADD COLUMN restores_id TEXT;

-- Of imported readings: the visit that their table names, and a hash of their values.
ALTER TABLE readings ADD COLUMN visit_name TEXT;
ALTER TABLE readings ADD COLUMN fingerprint TEXT;

-- The newest move says where a reading is. Its `step`, `day` and `target` count where they are set.
ALTER TABLE corrections ADD COLUMN day TEXT;
ALTER TABLE corrections ADD COLUMN target TEXT;
-- Further actions on a reading: `reference` gives it this frame as its white reference; `clear`
-- ends the flag that `reason` names; `interpolate` and `uninterpolate` say how to compute it.
-- With no reading, `withdraw` and `reinstate` say whether this frame counts.
ALTER TABLE corrections ADD COLUMN frame_id TEXT;
