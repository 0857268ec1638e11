-- Products that have claims and no units.
-- needs rows of: lone_products
select
    'There is no list of units for '
    || case when count(*) > 3 then count(*) || ' products' else string_agg(product, ', ' order by product) end
    || ', so claims get counts by month, suggested modes and text alerts, and no cover is checked. Units with their '
    || 'days of sale would add rates by age and build, the forecast, the reserve and the other alerts.' as message
from lone_products
having count(*) > 0
