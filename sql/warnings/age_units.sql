-- Event lists whose headers name another unit of age than the product has.
-- needs rows of: event_rows
select
    terms.product,
    format(
        'The files give age in different units ({}{}), and nothing converts them. Within a product, give it in one.',
        string_agg(
            distinct parts.age_unit || ' in ' || parts.source_file, ', '
            order by parts.age_unit || ' in ' || parts.source_file
        ),
        coalesce(', and age_unit is ' || terms.age_unit, '')
    ) as message
from event_versions
inner join parts on event_versions.part = parts.part
inner join terms on event_versions.product = terms.product and terms.layout = 'events'
where event_versions.row_status is null and parts.age_unit is not null
group by terms.product, terms.age_unit
having
    count(distinct parts.age_unit) > 1
    or (min(parts.age_unit)[:2] != lower(terms.age_unit)[:2] and min(parts.age_unit) != 'km')
