"""A Kalman filter in the factored form that survives float32."""

from relaymodel import Block, f32, zeros
from relaymodel.maths import reciprocal


class Kalman(Block):
    """A state and its covariance U·D·Uᵀ, with U unit upper triangular (Bierman).

    The owner writes a measurement's sensitivities into `row`, and moves the state on in time.
    """

    is_part = True

    def __init__(self, size: int) -> None:
        self.size = size
        self.state = zeros(f32, size)
        self.upper = zeros(f32, size, size)  # U, above its diagonal
        self.diagonal = zeros(f32, size)  # D
        self.row = zeros(f32, size)  # h
        self.seen = zeros(f32, size)  # Uᵀh
        self.gain = zeros(f32, size)

    def variance(self) -> f32:
        """That of the prediction along `row`."""
        total = f32(0)
        for j in range(self.size):
            seen = self.row[j]
            for i in range(j):
                seen += self.upper[i][j] * self.row[i]
            self.seen[j] = seen
            total += self.diagonal[j] * seen * seen
        return total

    def update(self, innovation: f32, noise: f32, per_noise: f32) -> f32:
        """Take in a measurement of variance `noise`, along the row last given to `variance`.

        Returns the reciprocal of the innovation's variance.
        """
        total = noise
        inverse = per_noise
        for j in range(self.size):
            seen = self.seen[j]
            weighted = self.diagonal[j] * seen
            pull = seen * inverse
            before = total
            total += weighted * seen
            inverse = reciprocal(total)
            self.diagonal[j] *= before * inverse
            self.gain[j] = weighted
            for i in range(j):
                factor = self.upper[i][j]
                gain = self.gain[i]
                self.upper[i][j] = factor - pull * gain
                self.gain[i] = gain + factor * weighted
        surprise = inverse * innovation
        for j in range(self.size):
            self.state[j] += self.gain[j] * surprise
        return inverse
