-- Each reading as it stands. lab/database/postgres_2.sql says the same in its own dialect.
CREATE VIEW readings_flat AS
SELECT
    r.id,
    iif(moved.id IS NULL, r.trial, moved.trial) AS trial,
    coalesce(v.name, r.visit_name) AS visit,
    iif(moved.id IS NULL, r.plot, moved.plot) AS plot,
    p.grid_row, p.grid_column, r.station, coalesce(moved.step, r.step) AS step, r.replicate, r.sample,
    r.device, r.instrument, r.kind, coalesce(moved.target, r.target) AS target,
    coalesce(
        moved.day,
        date(fix.boot_unix_s + r.monotonic_s, 'unixepoch', r.utc_offset_min || ' minutes'),
        date(r.time_utc, r.utc_offset_min || ' minutes'),
        date(r.time_local)
    ) AS day,
    coalesce(
        strftime('%Y-%m-%dT%H:%M:%fZ', fix.boot_unix_s + r.monotonic_s, 'unixepoch'), r.time_utc
    ) AS time_utc,
    r.time_local,
    coalesce(fix.source, r.time_source) AS time_source,
    r.latitude, r.longitude, d.sun_zenith_deg, r.trait, r.value,
    d.scale, d.chl_ug_cm2, d.chl_sd_ug_cm2, d.chl_method, d.lai, d.lai_sd,
    d.canopy_chl_g_m2, d.canopy_chl_sd_g_m2, d.reason,
    nullif(trim(
        coalesce((SELECT group_concat(code, ' ') FROM flags AS f WHERE reading_id = r.id
        AND NOT EXISTS (
            SELECT 1 FROM corrections AS c WHERE c.reading_id = r.id AND c.action = 'clear'
            AND c.reason = f.code AND c.id > f.id
        )
        -- A move to another plot ends the flags that were about the first.
        AND NOT coalesce(moved.plot != r.plot AND moved.id > f.id AND
            (f.code = 'wrong_plot' OR f.code = 'outlier' OR f.code = 'spad_disagrees'), false)), '')
        || ' ' || coalesce(d.flags, '')
    ), '') AS flags,
    d.remarks,
    (SELECT group_concat(reason, '; ') FROM corrections
     WHERE reading_id = r.id AND action = 'note') AS notes,
    (SELECT group_concat(reason, '; ') FROM corrections
     WHERE visit_id = v.id AND plot = iif(moved.id IS NULL, r.plot, moved.plot)
       AND action = 'note') AS plot_notes,
    coalesce((SELECT action = 'void' FROM corrections
              WHERE reading_id = r.id AND action IN ('void', 'restore')
              ORDER BY id DESC LIMIT 1), 0) AS voided,
    r.simulated, v.operator, d.indices, p.attributes, r.metadata,
    v.id AS visit_id, r.frame_id,
    coalesce((SELECT frame_id FROM corrections WHERE reading_id = r.id AND action = 'reference'
              ORDER BY id DESC LIMIT 1), r.reference_id) AS reference_id,
    d.id AS result_id, d.recipe_id,
    CASE WHEN (r.kind = 'spad' AND r.value NOT BETWEEN 0 AND 99.9)
           OR (lower(r.trait) = 'lai' AND r.value NOT BETWEEN 0 AND 15)
           OR EXISTS (SELECT 1 FROM flags AS f WHERE reading_id = r.id
                      AND code IN ('impossible_value', 'panel_as_target', 'too_bright')
                      AND NOT EXISTS (SELECT 1 FROM corrections AS c WHERE c.reading_id = r.id
                                      AND c.action = 'clear' AND c.reason = f.code AND c.id > f.id))
         THEN 1 ELSE 0 END AS impossible,
    r.part, r.monotonic_s
FROM readings AS r
LEFT JOIN corrections AS moved ON moved.id = (
    SELECT id FROM corrections WHERE reading_id = r.id AND action = 'move' ORDER BY id DESC LIMIT 1
)
LEFT JOIN visits AS v ON v.id = CASE WHEN moved.id IS NULL THEN r.visit_id ELSE moved.visit_id END
LEFT JOIN plots AS p ON p.id = (
    SELECT id FROM plots
    WHERE trial = iif(moved.id IS NULL, r.trial, moved.trial)
      AND plot = iif(moved.id IS NULL, r.plot, moved.plot)
    ORDER BY version DESC, coalesce(content_id, plan_id) DESC, id DESC LIMIT 1
)
LEFT JOIN results AS d ON d.id = (SELECT max(id) FROM results WHERE reading_id = r.id)
LEFT JOIN clock_fixes AS fix ON r.time_source = 'system' AND fix.id = (
    SELECT max(id) FROM clock_fixes WHERE boot_id = r.boot_id
);
