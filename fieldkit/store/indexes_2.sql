-- Format 2: indexes that keep the logger's start quick in a large store. A lab does not need them.
-- No query names one of these, so a store that lacks them gives the same answers.

CREATE INDEX readings_by_label ON readings (sample)
    WHERE sample IS NOT NULL AND visit_id IS NOT NULL;

-- For counting what a lab still lacks, which leaves simulated rows out.
CREATE INDEX real_frames ON frames (seq) WHERE NOT simulated;
CREATE INDEX real_readings_by_visit ON readings (visit_id) WHERE NOT simulated;
CREATE INDEX simulated_readings ON readings (seq) WHERE simulated;
