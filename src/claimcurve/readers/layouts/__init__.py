"""From a row of headers to a layout, and to the column that holds each field."""
