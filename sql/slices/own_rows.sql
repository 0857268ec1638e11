-- One row for each row of a table of what went in that belongs to the slice. It goes by the slice's units and claims.
{% if table in ("units", "claims", "usage_readings") %}
    select * from warranty.{{ table }}
    where rowid in (select chosen.row_id from chosen)
    order by rowid
{% elif table == "products" %}
    select
        products.* replace (
            chosen.units + chosen.unsold as units, chosen.units as units_in_service, chosen.claims as claims
        )
    from warranty.products
    inner join chosen on products.product = chosen.product
    order by products.product
{% else %}
    select * from warranty.{{ table }}
    where
        product in (select analysed.product from analysed where analysed.is_whole)
        {% if table == "claim_lines" %}
            or liability in ('base', 'extended') and (
                (product, claim_id, unit_id) in (
                    select (claims.product, claims.claim_id, claims.unit_id) from claims
                    where claims.claim_id is not null
                )
                or claim_id is null and (product, source_file, source_row) in (
                    select (claims.product, claims.source_file, claims.source_row) from claims
                )
            )
            or liability in ('goodwill', 'recall') and {{ has_every_claim }}
        {% else %}
            or {{ has_every_claim or table == "contracts" }}
        {% endif %}
        and (product, unit_id) in (select (units.product, units.unit_id) from units where units.unit_id is not null)
    order by rowid
{% endif %}
