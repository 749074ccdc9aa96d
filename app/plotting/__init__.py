"""Charts and pages. Users' names are only ever text in them."""
