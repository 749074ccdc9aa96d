"""The witness verifier. It shares no code with what finds witnesses, and trusts none."""
