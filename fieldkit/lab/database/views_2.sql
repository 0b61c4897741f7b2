CREATE VIEW plot_indices AS
SELECT
    m.trial, m.visit, m.day, m.plot, m.device, m.instrument, m.target, m.scale, m.simulated, name,
    count(*) AS n,
    count(m.flags) AS n_flagged,
    avg(i.value) AS mean,
    CASE WHEN count(i.value) < 2 THEN NULL WHEN min(i.value) = max(i.value) THEN 0 ELSE sqrt(
        abs(avg(i.value * i.value) - avg(i.value) * avg(i.value))
        * count(i.value) / (count(i.value) - 1)
    ) END AS sd,
    m.visit_id, m.recipe_id, m.step, m.chl_method
FROM mean_members AS m JOIN reading_indices AS i ON i.id = m.id
WHERE m.impossible = 0
GROUP BY m.plot, name, m.trial, m.day, m.visit_id, m.visit, m.step, m.device, m.instrument, m.kind,
    m.target, m.scale, m.recipe_id, m.simulated, m.chl_method;
