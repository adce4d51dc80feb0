"""What the one-dimensional convolutional networks share."""

from torch import nn

from neurofold.errors import InputError
from neurofold.models.base import Shape


def channels_and_length(name: str, shape: Shape) -> tuple[int, int]:
    """The two dimensions of an example. Any other shape is refused."""
    if len(shape.example) != 2:
        cause = f"{name} takes (channels, samples), and the examples are {shape.example}"
        raise InputError("model", cause, "Choose another model, or other segment transforms.")
    return shape.example[0], shape.example[1]


def convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Module:
    """Gives ceil(length / stride) positions for any kernel. It has no bias, as batch norm follows it."""
    layer = nn.Conv1d(inputs, outputs, kernel, stride, padding=(kernel - 1) // 2, bias=False)
    return layer if kernel % 2 else nn.Sequential(nn.ConstantPad1d((0, 1), 0), layer)
