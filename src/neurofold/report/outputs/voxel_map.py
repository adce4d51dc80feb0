"""A map of the scores of a grid's voxels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.charts.ppm import axis_of
from neurofold.report.charts.spectra import Curve, spectra_figure
from neurofold.report.outputs.file_names import own_files
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

SLICES_PER_ROW, LISTED = 4, 10
CAPTION = (
    "Each voxel's probability of '{}' when its spectrum is taken alone; grey voxels have no signal, "
    "and were left out. The axes are the file's indices, counted from 0, not anatomical directions. "
    "The model learned from patients' labels, so this is no segmentation, and scores outside the brain, "
    "where the scalp's fat looks like a tumour's lipids, mean nothing."
)


class VoxelMap(Output):
    """For each file that holds a grid, a page that maps every voxel's score, and the scores as a table."""

    name: Literal["voxel-map"] = "voxel-map"
    sections: ClassVar[str] = f"{__name__}:sections"

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.data.modality != "mrs":
            raise InputError("prediction.outputs", "EEG has no `voxel-map`", "Remove it.")


@implements(VoxelMap)
def write(spec: VoxelMap, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """NAME-voxels.html and NAME-voxels.csv for each grid."""
    classes, written = trained.info.classes, []
    for diagnosis in (one for one in diagnoses if "x" in one.segments):
        table = _voxels(diagnosis, classes)
        page = render_page(
            diagnosis.entry.name,
            [_section(name, table, diagnosis, trained) for name in classes[1:]],
            answer=f"From the {len(table):,} voxels with signal, the model's answer is '{diagnosis.answer}'.",
            tiles=[(name, f"{value:.0%}", "probability") for name, value in diagnosis.probabilities.items()],
            notices=diagnosis.notices,
            source=diagnosis.source,
        )
        written += own_files(folder, diagnosis, "-voxels.html", "-voxels.csv")
        written[-2].write_text(page, encoding="utf-8")
        write_table(table, written[-1])
    return written


def sections(spec: VoxelMap, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """The maps, for the page of each answer that is for a grid."""
    classes = trained.info.classes
    for one in diagnoses:
        mapped = classes[1:] if "x" in one.segments else ()
        yield [_section(name, _voxels(one, classes), one, trained) for name in mapped]


def _voxels(diagnosis: Diagnosis, classes: tuple[str, ...]) -> pd.DataFrame:
    from neurofold.training.strategies.bags import on_their_own

    rows = on_their_own(diagnosis.segments)
    table = rows[["x", "y", "z"]].assign(**{f"p_{name}": rows[f"p{i}"] for i, name in enumerate(classes)})
    return table.join(rows.filter(["attention"]))


def _section(name: str, table: pd.DataFrame, diagnosis: Diagnosis, trained: Trained) -> Section:
    scores = table[f"p_{name}"].to_numpy()
    blocks: list[Block] = [Picture(_slices(table, scores, name), CAPTION.format(name))]
    if (ppm := axis_of(trained.info)) is not None and diagnosis.examples:
        ends, curves = np.array([scores.argmin(), scores.argmax()]), []
        for number, (row, spectrum) in enumerate(zip(ends, diagnosis.examples.load(ends)[:, 0], strict=True)):
            place = ", ".join(str(table[axis].iloc[row]) for axis in "xyz")
            curves.append(Curve(f"({place}): {scores[row]:.0%}", colour(number), spectrum))
        drawn = spectra_figure(ppm, {"": curves}, mrs=True)
        blocks.append(Picture(drawn, "The lowest and the highest scoring voxel, as the model saw them."))
    return Section(
        f"Map of {name}", [*blocks, Table(table.nlargest(LISTED, f"p_{name}"), "The highest scores")]
    )


def _slices(table: pd.DataFrame, scores: np.ndarray, name: str) -> Figure:

    places = table[["x", "y", "z"]].to_numpy(int)
    volume = np.full(places.max(axis=0) + 1, np.nan)
    volume[tuple(places.T)] = scores
    # Cut across the thinnest axis, so that a single slice is one picture however it was planned.
    across = 2 - int(np.argmin(volume.shape[::-1]))
    slices, (right, up) = np.moveaxis(volume, across, 0), np.delete(list("xyz"), across)
    columns = min(len(slices), SLICES_PER_ROW)
    side = min(8 / columns, 4.5)
    drawn, axes = figure(-(-len(slices) // columns), columns, height=side + 0.3, width=side * columns + 1)
    shades = colormaps["RdBu_r"].with_extremes(bad=GREY)
    for number, (one, values) in enumerate(zip(axes, slices, strict=False)):
        image = one.imshow(values.T, shades, vmin=0, vmax=1, origin="lower", interpolation="nearest")
        one.set(xlabel=right, ylabel=up)
        one.set_title(f"{'xyz'[across]} = {number}", fontsize=10)
        one.locator_params(integer=True, min_n_ticks=1)
    for one in axes[len(slices) :]:
        one.set_visible(False)
    drawn.colorbar(image, ax=axes, label=f"Probability of {name}", shrink=0.8)
    return drawn
