"""The published method: plain Gaussians that one neural ODE deforms."""
