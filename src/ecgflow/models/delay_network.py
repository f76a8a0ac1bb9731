"""A tanh network with a delay line before each layer, and its Jacobian in closed form."""

from collections.abc import Sequence

import numpy as np
import torch

from ecgflow.arrays import Floats
from ecgflow.errors import InputError


class DelayNetwork(torch.nn.Module):
    """Maps windows of shape (n, sum(delays) + 1, channels), oldest step first, to (n,).

    A layer with delay d sees the present and the d earlier outputs of the layer below. With
    every delay 0 this is a plain perceptron. `squash` puts a tanh on the output too.
    """

    def __init__(
        self,
        channels: int,
        hidden: Sequence[int],
        delays: Sequence[int],
        rng: np.random.Generator,
        *,
        squash: bool = False,
        dtype: torch.dtype = torch.float64,
    ) -> None:
        super().__init__()
        if len(delays) != len(hidden) + 1 or min(delays) < 0 or min(channels, *hidden, 1) < 1:
            raise InputError(
                f"Hidden layers {tuple(hidden)} need a unit or more each and {len(hidden) + 1} "
                f"delays of 0 or more, one for each layer and the output; got {tuple(delays)}."
            )
        self.delays, self.squash = tuple(delays), squash
        sizes = zip([channels, *hidden], [*hidden, 1], delays, strict=True)
        for index, (below, units, delay) in enumerate(sizes):
            fan_in = below * (delay + 1)
            weight, bias = (
                torch.nn.Parameter(torch.tensor(rng.normal(0, spread, shape), dtype=dtype))
                for spread, shape in ((fan_in**-0.5, (units, fan_in)), (0.5, units))
            )
            self.register_parameter(f"weight{index}", weight)
            self.register_parameter(f"bias{index}", bias)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self._propagate(windows)[1][-1].reshape(-1)

    def linearise(self, windows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The outputs and each one's derivatives by all parameters, from one backward pass."""
        taps, outputs = self._propagate(windows)
        n, top = len(windows), outputs[-1]
        slope = 1 - top * top if self.squash else torch.ones_like(top)
        columns: list[torch.Tensor] = []
        for index in reversed(range(len(self.delays))):
            # A weight acts at every step of the window, so its derivative sums over them.
            columns[:0] = [(slope.mT @ taps[index]).reshape(n, -1), slope.sum(1)]
            if index:
                below, steps = outputs[index - 1], slope.shape[1]
                back = (slope @ self._layer(index)[0]).reshape(n, steps, below.shape[2], -1)
                slope = torch.zeros_like(below)
                for tap in range(back.shape[3]):
                    slope[:, tap : tap + steps] += back[..., tap]
                slope *= 1 - below * below
        return top.reshape(-1), torch.cat(columns, 1)

    def export(self) -> list[tuple[Floats, Floats]]:
        """Each layer's kernel, (units, inputs, taps oldest first), and bias, as NumPy arrays."""
        layers = map(self._layer, range(len(self.delays)))
        return [
            (weight.numpy(force=True).reshape(len(bias), -1, delay + 1), bias.numpy(force=True))
            for (weight, bias), delay in zip(layers, self.delays, strict=True)
        ]

    def _layer(self, index: int) -> tuple[torch.Tensor, torch.Tensor]:
        return getattr(self, f"weight{index}"), getattr(self, f"bias{index}")

    def _propagate(self, x: torch.Tensor) -> tuple[list[torch.Tensor], list[torch.Tensor]]:
        """What each layer's delay line holds, and what the layer gives, at each step."""
        taps, outputs = [], []
        for index, delay in enumerate(self.delays):
            taps.append(x.unfold(1, delay + 1, 1).flatten(2) if delay else x)
            x = torch.nn.functional.linear(taps[-1], *self._layer(index))
            if self.squash or index < len(self.delays) - 1:
                x = torch.tanh(x)
            outputs.append(x)
        return taps, outputs
