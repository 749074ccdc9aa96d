"""The engines of the portfolio. Each imports its compiled code only when it sets to work."""
