"""Controlled sources: accuracy at four published receivers, honesty of the errors, and CPU time."""

import time

import numpy as np

from rhophi.core.stream import Block
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.polarization.table import FALSE_ALARM_RATE
from rhophi.formats.site_file import restore_site
from rhophi.simulator.generator import scene_blocks, scene_info
from rhophi.simulator.scene import Scene, load_scene
from rhophi.simulator.site import scene_site_files
from rhophi.survey.derived.registry import with_derived_tables

RECEIVERS_M = [(0, 8000), (2000, 1500), (1500, 2000), (600, 600)]
VISIT_COUNT = 2000


def boerner_scene(receiver_m, noise=1.0, **source):
    sensors = {"e": {"scale": 500, "noise": 5e-4 * noise}, "h": {"scale": 5, "noise": 4e-6 * noise}}
    return Scene(
        sample_rate_hz=400,
        clock_error_ppm=100,
        earth={"layers": [{"rho_ohm_m": 100}]},
        station={"name": "here"},
        channels={name: sensors[name[0]] for name in ("ex", "ey", "hx", "hy")},
        controlled_source={
            "wires_m": [[(-250, 0), (250, 0)]],
            "receiver_m": receiver_m,
            "frequencies_hz": [32],
        }
        | source,
    )


def setup_of(scene, more=""):
    files = scene_site_files(scene, {})
    return restore_site(type(files)(files.text + more, files.attachments))


def visits(scene, length_s, count=1):
    """Final reports of consecutive visits, with the sensors taken as perfectly aligned."""
    setup = setup_of(scene, "[polarization]\nalignment_deg = 0\n")
    samples = np.hstack([block.samples for block in scene_blocks(scene, length_s * count)])
    for part in np.split(samples, count, axis=1):
        pipeline = Pipeline(setup, scene_info(scene), "here")
        pipeline.feed(Block(0, part))
        yield with_derived_tables(pipeline.final_reports()[0], setup.site)


def print_accuracy():
    for receiver_m in RECEIVERS_M:
        (report,) = visits(boerner_scene(receiver_m, drift_ppm_per_min=10), 60)
        ellipses, corrected = report.tables["polarization"][0], report.tables["half_space"][0]
        print(
            f"{receiver_m}: Ex/Hy {report.readings[1].rho_a:.1f}, major {ellipses['rho_major']:.1f}, angle "
            f"{ellipses['eh_angle_deg']:.2f}, corrected {corrected['rho_half_space']:.2f} {corrected['zone']}"
        )
    (report,) = visits(boerner_scene(RECEIVERS_M[0], distortion=[[1.2, 0.1], [-0.3, 0.9]]), 60)
    row = report.tables["polarization"][0]
    print(f"a galvanic ratio of -0.25 reads {complex(row['galvanic_re'], row['galvanic_im']):.4f}")


def print_honesty():
    reports = list(visits(boerner_scene(RECEIVERS_M[0], noise=10), 5, VISIT_COUNT))
    rows, readings = (
        [each.tables["polarization"][0] for each in reports],
        [each.readings[1] for each in reports],
    )
    alarms = np.mean([row["orthogonal"] is False for row in rows])
    print(f"{VISIT_COUNT} visits of 5 s: false alarms {alarms:.1%} (stated {FALSE_ALARM_RATE:.0%})")
    print(f"  flagged {sum(bool(each.flags) for each in readings)}")
    for name, pairs in {
        "rho_a": [(each.rho_a, each.rho_a_std) for each in readings],
        "phase": [(each.phase_deg, each.phase_std) for each in readings],
        "eh_angle": [(row["eh_angle_deg"], row["eh_angle_std"]) for row in rows],
    }.items():
        values, stds = np.array(pairs).T
        ratio = values.std() / np.sqrt(np.mean(stds**2))
        print(
            f"  {name}: mean {values.mean():.2f}, scatter {values.std():.2f}, {ratio:.2f} times the error bar"
        )


def print_speed():
    scene = load_scene("csamt")
    setup = setup_of(scene)
    samples = np.hstack([block.samples for block in scene_blocks(scene, scene.length_s)])
    pipeline, step = Pipeline(setup, scene_info(scene), "C-001"), round(scene.sample_rate_hz / 10)
    began_s = time.process_time()
    for start in range(0, samples.shape[1], step):
        pipeline.feed(Block(start, samples[:, start : start + step]))
        for report in pipeline.fresh_reports():
            with_derived_tables(report, setup.site)
    print(f"scene csamt with live reports: {(time.process_time() - began_s) / scene.length_s:.1%} of a core")


if __name__ == "__main__":
    print_accuracy()
    print_honesty()
    print_speed()
