CREATE VIEW readings_flat AS
SELECT
    r.id, place.trial, coalesce(v.name, r.visit_name) AS visit, place.plot,
    p.grid_row, p.grid_column, r.station, coalesce(moved.step, r.step) AS step, r.replicate, r.sample,
    r.device, r.instrument, r.kind, coalesce(moved.target, r.target) AS target,
    coalesce(
        moved.day,
        to_char(
            coalesce(fix.utc, r.time_utc::timestamp) + r.utc_offset_min * interval '1 minute',
            'YYYY-MM-DD'
        ),
        left(r.time_local, 10)
    ) AS day,
    coalesce(to_char(fix.utc, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), r.time_utc) AS time_utc,
    r.time_local,
    coalesce(fix.source, r.time_source) AS time_source,
    r.latitude, r.longitude, d.sun_zenith_deg, r.trait, r.value,
    d.scale, d.chl_ug_cm2, d.chl_sd_ug_cm2, d.chl_method, d.lai, d.lai_sd,
    d.canopy_chl_g_m2, d.canopy_chl_sd_g_m2, d.reason,
    nullif(concat_ws(
        ' ', (SELECT string_agg(code, ' ' ORDER BY id) FROM flags AS f WHERE reading_id = r.id
        AND NOT EXISTS (
            SELECT 1 FROM corrections AS c WHERE c.reading_id = r.id AND c.action = 'clear'
            AND c.reason = f.code AND c.id > f.id
        )
        -- A move to another plot ends the flags that were about the first.
        AND NOT coalesce(moved.plot != r.plot AND moved.id > f.id AND
            (f.code = 'wrong_plot' OR f.code = 'outlier' OR f.code = 'spad_disagrees'), false)), d.flags
    ), '') AS flags,
    d.remarks,
    (SELECT string_agg(reason, '; ' ORDER BY id) FROM corrections
     WHERE reading_id = r.id AND action = 'note') AS notes,
    (SELECT string_agg(reason, '; ' ORDER BY id) FROM corrections
     WHERE visit_id = v.id AND plot = place.plot AND action = 'note') AS plot_notes,
    coalesce((SELECT (action = 'void')::integer FROM corrections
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
LEFT JOIN LATERAL (
    SELECT * FROM corrections WHERE reading_id = r.id AND action = 'move' ORDER BY id DESC LIMIT 1
) AS moved ON true
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN moved.id IS NULL THEN r.trial ELSE moved.trial END AS trial,
        CASE WHEN moved.id IS NULL THEN r.plot ELSE moved.plot END AS plot
) AS place
LEFT JOIN visits AS v ON v.id = CASE WHEN moved.id IS NULL THEN r.visit_id ELSE moved.visit_id END
LEFT JOIN LATERAL (
    SELECT * FROM plots WHERE trial = place.trial AND plot = place.plot
    ORDER BY version DESC, coalesce(content_id, plan_id) DESC, id DESC LIMIT 1
) AS p ON true
LEFT JOIN LATERAL (
    SELECT * FROM results WHERE reading_id = r.id ORDER BY id DESC LIMIT 1
) AS d ON true
LEFT JOIN LATERAL (
    SELECT source, (to_timestamp(boot_unix_s + r.monotonic_s) AT TIME ZONE 'UTC')::timestamp(3) AS utc
    FROM clock_fixes WHERE boot_id = r.boot_id AND r.time_source = 'system' ORDER BY id DESC LIMIT 1
) AS fix ON true;

CREATE VIEW reading_indices AS
SELECT
    f.id, f.trial, f.visit, f.day, f.plot, f.device, f.instrument, f.target, f.scale, f.flags,
    f.simulated, i.key AS name, i.value::double precision AS value, f.visit_id, f.recipe_id,
    f.step, f.impossible
FROM readings_flat AS f, json_each_text(f.indices::json) AS i
WHERE f.voided = 0;
