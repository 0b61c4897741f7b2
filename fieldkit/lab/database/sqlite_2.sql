CREATE VIEW reading_indices AS
SELECT
    f.id, f.trial, f.visit, f.day, f.plot, f.device, f.instrument, f.target, f.scale, f.flags,
    f.simulated, i.key AS name, CAST(i.value AS REAL) AS value, f.visit_id, f.recipe_id,
    f.step, f.impossible
FROM readings_flat AS f, json_each(f.indices) AS i
WHERE f.voided = 0;
