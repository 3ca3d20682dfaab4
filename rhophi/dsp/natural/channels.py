"""The part that each channel plays in the regression."""

from dataclasses import dataclass, replace

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName, Element
from rhophi.core.site.channels import SCALAR_CHANNELS, TENSOR_ELEMENTS
from rhophi.dsp.calibration.chain import Calibration

_REMOTE_OF: dict[ChannelName, ChannelName] = {"hx": "rx", "hy": "ry"}


@dataclass(frozen=True)
class Roles:
    """Rows of the stream: outputs = transfer function x inputs, with the remotes as the reference."""

    names: tuple[ChannelName, ...]
    outputs: list[int]
    inputs: list[int]
    remotes: list[int]
    elements: list[tuple[Element, ...]]  # outputs x inputs
    is_impedance: bool = True  # False between like fields of two sites: no unit, and no slope to remove

    @property
    def used(self) -> list[int]:
        return self.outputs + self.inputs + self.remotes

    @property
    def electric(self) -> list[int]:
        return [row for row in self.outputs if self.names[row] != "hz"]


def assign_roles(calibration: Calibration) -> Roles:
    names = calibration.names
    inputs: list[ChannelName]
    if calibration.has_tensor:
        elements = {name: pair for name, pair in TENSOR_ELEMENTS.items() if name in names}
        inputs = ["hx", "hy"]
    else:
        elements = {SCALAR_CHANNELS[element][0]: (element,) for element in calibration.scalar_elements}
        inputs = [SCALAR_CHANNELS[calibration.scalar_elements[0]][1]]
    remotes = [_REMOTE_OF[name] for name in inputs] if {"rx", "ry"} & set(names) else []
    for name in remotes:
        if name not in names:
            raise RhophiError(
                f"the remote reference lacks [channels.{name}]; add it, or remove the other one"
            )
    return Roles(
        names,
        [calibration.row(name) for name in elements],
        [calibration.row(name) for name in inputs],
        [calibration.row(name) for name in remotes],
        list(elements.values()),
    )


def impedance_roles(calibration: Calibration, method: str) -> Roles:
    """For a method that gives no tipper."""
    roles = assign_roles(calibration)
    if not roles.electric:
        raise RhophiError(
            f'[natural] method "{method}" measures impedance; add [channels.ex] with hy, or ey with hx, '
            "or take it out of methods"
        )
    return replace(roles, outputs=roles.electric, elements=roles.elements[: len(roles.electric)])
