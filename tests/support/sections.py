"""2-D earths with published responses, and tables of what they read."""

from functools import cache

import numpy as np
import tomli_w

from rhophi.core.cross_section import CrossSection
from rhophi.earth.section.fields import SectionResponse


def one_body(host_ohm_m, rho_ohm_m, distance_m, depth_m):
    body = {"rho_ohm_m": rho_ohm_m, "distance_m": distance_m, "depth_m": depth_m}
    return {"layers": [{"rho_ohm_m": host_ohm_m}], "bodies": [body]}


BLOCK, BLOCK_HZ = one_body(1000, 20, [-20, 20], [20, 30]), 16000


@cache
def block_response():
    return SectionResponse(CrossSection(**BLOCK), BLOCK_HZ)


def model_file(folder, model):
    (folder / "model.toml").write_text(tomli_w.dumps(model))
    return folder / "model.toml"


def table_file(path, **columns):
    """A complex column becomes NAME_re and NAME_im."""
    parts = {}
    for name, values in columns.items():
        is_complex = np.iscomplexobj(values)
        parts |= {f"{name}_re": values.real, f"{name}_im": values.imag} if is_complex else {name: values}
    table = np.column_stack([each.ravel() for each in np.broadcast_arrays(*parts.values())])
    np.savetxt(path, table, "%.10g", ",", header=",".join(parts), comments="")
    return path


def column(rows, name):
    return np.array([row[name] for row in rows], dtype=float)


def across_strike_m(east_m, north_m, strike_deg=30):
    return east_m * np.cos(np.radians(strike_deg)) - north_m * np.sin(np.radians(strike_deg))


def block_tippers(east_m, north_m, strike_deg=30):
    across_m = across_strike_m(east_m, north_m, strike_deg)
    tipper = block_response().at(across_m.ravel()).tipper.reshape(across_m.shape)
    return {"tx": -np.sin(np.radians(strike_deg)) * tipper, "ty": np.cos(np.radians(strike_deg)) * tipper}


def block_errors(rho_a, phase_deg, across_m):
    """The worst share of rho_a, and the worst angle."""
    true_ohm = block_response().at(across_m).te_ohm
    true_rho_a = np.abs(true_ohm) ** 2 / (8e-7 * np.pi**2 * BLOCK_HZ)
    return np.abs(rho_a / true_rho_a - 1).max(), np.abs(phase_deg - np.angle(true_ohm, deg=True)).max()
