"""The figures that the summary and the report both give. Readers see this SQL, so it keeps to published tables."""

from claimcurve.stats.constants import priors

_SURE = f"defect_chance > {priors.DEFECTS.sure:g}"

# By product. A part that is pooled in (other) has no forecast of its own.
DEFECTS = f"""SELECT product, failure_mode, built_from, claims, claims_to_come, cost_to_come
FROM (
  SELECT product, defect_mode AS failure_mode, min(defect_built_from) AS built_from
  FROM failure_models WHERE {_SURE} GROUP BY ALL
) JOIN (
  SELECT product, failure_mode, sum(quantity)::BIGINT AS claims FROM claims GROUP BY ALL
) USING (product, failure_mode) LEFT JOIN (
  SELECT product, failure_mode, sum(claims) AS claims_to_come, sum(cost) AS cost_to_come
  FROM claim_forecast GROUP BY ALL
) USING (product, failure_mode)"""

DEFECTS_BY_MODE = f"""SELECT failure_mode, list(product ORDER BY claims DESC, product) AS products,
  min(built_from) AS built_from, sum(COLUMNS(['claims', 'claims_to_come', 'cost_to_come'])),
  count(*) - count(claims_to_come) AS products_left_out
FROM (
{DEFECTS}
)
GROUP BY failure_mode
ORDER BY cost_to_come DESC, claims DESC, failure_mode"""

# By product, and for (all). An error is the sum of the absolute errors over the sum of the claims that came.
FORECAST_RECORD = """SELECT coalesce(product, '(all)') AS product,
  count(*) AS runs, count_if(within_bounds)::INTEGER AS held,
  sum(abs(predicted - actual)) / nullif(sum(actual), 0) AS error,
  sum(abs(rule_predicted - actual)) / nullif(sum(actual), 0) AS rule_error
FROM forecast_backtest
GROUP BY ROLLUP (product)
HAVING count(*) > 0
ORDER BY grouping(product) DESC, 1"""

# Where the two methods point opposite ways, as on a bathtub curve, no one power law describes the claims.
# Nor does one under a new defect: the old builds never had it, so its rate only seems to fall with age.
TRENDS = f"""SELECT product, failure_mode, claims, beta, beta_lower, beta_upper,
  CASE WHEN (product, failure_mode) IN (SELECT (product, defect_mode) FROM failure_models WHERE {_SURE})
    THEN 'new_defect'
    WHEN count(DISTINCT nullif(trend, 'constant')) OVER (PARTITION BY product, failure_mode) > 1 THEN 'mixed'
    ELSE trend END AS trend
FROM power_law_fits
QUALIFY method = 'mle'"""

MODES = """SELECT product, failure_mode, sum(quantity)::BIGINT AS claims, sum(cost)::DOUBLE AS cost,
  sum(quantity) / sum(sum(quantity)) OVER (PARTITION BY product) AS claim_share,
  sum(cost) / nullif(sum(sum(cost)) OVER (PARTITION BY product), 0) AS cost_share,
  row_number() OVER (PARTITION BY product ORDER BY sum(quantity) DESC, failure_mode) AS rank
FROM claims
GROUP BY product, failure_mode"""

TOTAL_RESERVE = "SELECT * FROM warranty_reserve\nWHERE product = '(all)' AND reserve IS NOT NULL"

OTHER_LIABILITIES = """SELECT liability, sum(reserve) AS reserve FROM liabilities
WHERE liability IN ('goodwill', 'recall')
GROUP BY liability HAVING sum(reserve) > 0
ORDER BY liability"""

LOADED = """SELECT count(*) AS files, sum(COLUMNS('^(rows|cost)_'))
FROM uploads WHERE status = 'loaded'
HAVING count(*) > 0"""

SET_ASIDE = """SELECT reason, count(*) AS row_count, sum(cost) AS cost
FROM set_aside_rows
GROUP BY reason
ORDER BY row_count DESC, reason"""

# A message that several products share is said once.
WARNINGS = """SELECT message, source_file, list(product ORDER BY product) FILTER (product <> '(all)') AS products
FROM warnings
GROUP BY message, source_file
ORDER BY min(rowid)"""
