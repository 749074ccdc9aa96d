"""The hierarchical decomposition of Mills (2002) chapter 7. `algorithm` joins its parts."""
