"""The problem itself: instances, schedules, objectives, lags and file formats."""
