"""SOAP (Vyas et al., 2024): Adam in the eigenvectors of a matrix's gradients.

The field's inputs and units are strongly correlated, and plain Adam needs many times the steps to untangle them.
"""

import numpy as np

FIRST_DECAY, SECOND_DECAY = 0.9, 0.99
STEPS_FOR_A_BASIS = 40
DAMPING = 0.01  # of the mean gradient, so that directions with none are not all noise


class Soap:
    def __init__(self, weights: np.ndarray, paces: np.ndarray) -> None:
        self.weights = weights.astype(np.float32)
        self.paces = np.broadcast_to(paces, weights.shape).astype(np.float32)
        self.forget()

    def forget(self) -> None:
        self._steps = 0
        self._first, self._second = np.zeros_like(self.weights), np.zeros_like(self.weights)
        self._covariances = [np.zeros((side, side), np.float32) for side in self.weights.shape]
        self._bases = [np.eye(side, dtype=np.float32) for side in self.weights.shape]

    def step(self, gradient: np.ndarray, rate: float) -> None:
        if not self.paces.any():
            return
        gradient, self._steps = gradient * self.paces, self._steps + 1
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance *= SECOND_DECAY
            covariance += side @ side.T.copy()
        if self._steps % STEPS_FOR_A_BASIS == 10:
            self._turn()
        left, right = self._bases
        turned = left.T @ gradient @ right
        self._first += (1 - FIRST_DECAY) * (turned - self._first)
        self._second += (1 - SECOND_DECAY) * (turned * turned - self._second)
        size = np.sqrt(self._second / (1 - SECOND_DECAY**self._steps))
        # With no correction of the first moment's bias, the first steps are a warm-up.
        self.weights -= rate * self.paces * (left @ (self._first / (size + DAMPING * size.mean() + 1e-20)) @ right.T)

    def _turn(self) -> None:
        """Finds the eigenvectors anew, and carries the moments over to them."""
        bases = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        left, right = (old.T @ new for old, new in zip(self._bases, bases, strict=True))
        self._first, self._second = left.T @ self._first @ right, (left**2).T @ self._second @ right**2
        self._bases = bases
