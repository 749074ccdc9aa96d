"""The disjunctive graph: lags, longest paths, selections and routes."""
