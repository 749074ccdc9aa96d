"""What a referee must trust in a proof of optimality: the encoder, and the two checkers."""
