-- One row for each point of the two cuts through the best offer: at its price, and at its pro-rata period.
select
    products.place,
    offers.repair,
    offers.price,
    offers.pro_rata_period,
    offers.profit_rate,
    abs(offers.price - best.price) <= 1e-9 * best.price as at_best_price,
    abs(offers.pro_rata_period - best.pro_rata_period) <= 1e-9 * best.pro_rata_period as at_best_period
from profit_by_offer as offers
inner join policy_pro_rata as best on offers.product = best.product and offers.repair = best.repair
inner join report_products as products on offers.product = products.product
where products.is_charted and (at_best_price or at_best_period)
