"""The first release's scans of single months, which the product no longer uses."""
