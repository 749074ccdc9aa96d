"""`replan`: a new plan that keeps what has begun, and moves little else."""
