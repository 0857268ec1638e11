-- One row for each row of an event list or a Nevada chart, with its layout and its status so far.
-- materialized: view
{% for table, layout in [("event_versions", "events"), ("nevada_versions", "nevada")] %}
    select
        row_id,
        product,
        row_status,
        detail,
        '{{ layout }}' as layout
    from {{ table }}
    {{ "" if loop.last else "union all" }}
{% endfor %}
