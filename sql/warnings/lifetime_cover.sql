-- An age limit that is too long to forecast.
select
    product,
    format(
        'Its age limit is {:.0f} years, too long to forecast, so it has no reserve and the total lacks it. For a '
        || 'lifetime warranty, leave out warranty.age_limit and set reserve.horizon.',
        age_limit / steps_per_year
    ) as message
from terms
where layout != 'events' and age_limit / steps_per_year > 50.5
