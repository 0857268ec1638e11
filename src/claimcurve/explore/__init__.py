"""The report, live: a server on loopback that answers the page for any slice."""
