-- The plot mean of results/means.py, for those who read the store or a lab with SQL.

-- A reading that gave no chlorophyll counts with the rest, where those have one method.
CREATE VIEW mean_members AS
SELECT
    id, trial, plot, day, visit_id, visit, step, device, instrument, kind, target, trait, scale,
    recipe_id, simulated, impossible,
    coalesce(chl_method, CASE WHEN min(chl_method) OVER alike = max(chl_method) OVER alike
                         THEN min(chl_method) OVER alike END) AS chl_method,
    CASE impossible WHEN 0 THEN flags END AS flags,
    CASE impossible WHEN 0 THEN chl_ug_cm2 END AS chl_ug_cm2,
    CASE impossible WHEN 0 THEN chl_sd_ug_cm2 END AS chl_sd_ug_cm2,
    CASE impossible WHEN 0 THEN lai END AS lai,
    CASE impossible WHEN 0 THEN value END AS value
FROM readings_flat
WHERE voided = 0 AND plot IS NOT NULL
WINDOW alike AS (
    PARTITION BY trial, plot, day, visit_id, visit, step, device, instrument, kind, target, trait, scale,
    recipe_id, simulated
);

CREATE VIEW plot_summary AS
SELECT
    trial, visit, plot, device, target, trait, simulated,
    count(*) - sum(impossible) AS n,
    count(flags) AS n_flagged,
    count(chl_ug_cm2) AS n_chl,
    avg(chl_ug_cm2) AS chl_ug_cm2,
    CASE WHEN count(chl_ug_cm2) < 2 THEN NULL WHEN min(chl_ug_cm2) = max(chl_ug_cm2) THEN 0 ELSE sqrt(
        abs(avg(chl_ug_cm2 * chl_ug_cm2) - avg(chl_ug_cm2) * avg(chl_ug_cm2))
        * count(chl_ug_cm2) / (count(chl_ug_cm2) - 1)
    ) END AS chl_replicate_sd_ug_cm2,
    avg(chl_sd_ug_cm2) AS chl_sd_ug_cm2,
    chl_method,
    avg(lai) AS lai,
    avg(value) AS value,
    CASE WHEN count(value) < 2 THEN NULL WHEN min(value) = max(value) THEN 0 ELSE sqrt(
        abs(avg(value * value) - avg(value) * avg(value))
        * count(value) / (count(value) - 1)
    ) END AS value_sd,
    visit_id, day, step, instrument, scale, recipe_id,
    sum(impossible) AS n_impossible
FROM mean_members
GROUP BY trial, plot, day, visit_id, visit, step, device, instrument, kind, target, trait, scale,
    recipe_id, simulated, chl_method;
