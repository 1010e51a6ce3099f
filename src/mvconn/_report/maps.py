"""One way to show any map file: on the anatomy, on the cortex, or as a row of parcels."""

from collections.abc import Mapping, Sequence

import numpy as np

from mvconn._data.grid import Grid
from mvconn._report.anatomy import anatomy_under
from mvconn._report.brains import Volume
from mvconn._report.map_colours import Style, colour_scale, level_scale
from mvconn._report.map_files import Map, read_maps
from mvconn._report.section import Section
from mvconn._report.settings import SectionSettings
from mvconn._report.slices import Scene, map_figure
from mvconn._report.surface_maps import surface_picture
from mvconn._report.viewer import Peak, add_viewer

__all__ = ["draw_maps", "read_maps"]

_PEAKS = 5


def _scenes(
    settings: SectionSettings,
    maps: Mapping[str, Map],
    styles: Mapping[str, Style],
    mask: Map | None,
    is_continuous: bool,
) -> dict[str, Scene]:
    every = [own.volume for own in ([mask] if mask else maps.values())]
    known = np.any([np.isfinite(own.values) for own in every], axis=0)
    data = Volume(np.where(known, 1, np.nan), every[0].affine)
    anatomy = anatomy_under(data, settings["mni"], settings["backgrounds"])
    marked = {title: own.significant.volume for title, own in maps.items() if own.significant}
    return {
        title: Scene(own.volume, anatomy, styles[title], marked.get(title), is_continuous)
        for title, own in maps.items()
    }


def _peaks(shown: Map, is_continuous: bool) -> Sequence[Peak]:
    volume = shown.volume
    if not is_continuous:
        return [Peak(volume.centre)]
    return shown.peaks or [*map(Peak, volume.peaks(_PEAKS))] or [Peak(volume.centre)]


def draw_maps(
    section: Section,
    settings: SectionSettings,
    maps: Mapping[str, Map],
    name: str,
    label: str,
    caption: str,
    *,
    column: str | None = None,
    mask: Map | None = None,
    projected: bool = False,
    one_scale: bool = False,
    levels: Sequence[str] = (),
    subjects: Mapping[str, str] | None = None,
    paper: str | None = None,
    on_template: bool = False,
) -> None:
    """A figure with a row for each map, whose titles stand in `column` of its numbers.

    `projected` shows all of a sparse map in place of slices, and `mask` is where such a volume
    could have had values. `levels` name the values 1, 2, 3 and so on. `subjects` are by title, for
    maps that lie on their own surfaces. `on_template` adds a volume's cortex to the papers' page.
    """
    first, is_continuous = next(iter(maps.values())), bool(label) and not levels
    if not is_continuous:
        styles = dict.fromkeys(maps, level_scale(len(levels)))
    elif one_scale:
        styles = dict.fromkeys(maps, colour_scale(np.hstack([m.values for m in maps.values()])))
    else:
        styles = {key: colour_scale(own.values, fading=not projected) for key, own in maps.items()}
    numbers = [
        row for title, own in maps.items() for row in own.rows(**{column: title} if column else {})
    ]
    if not isinstance(first.space, Grid):
        every = settings["midthickness"]
        surfaces = dict.fromkeys(maps, every)
        for title, subject in (subjects or {}).items():
            surfaces[title] = {subject: every[subject]} if subject in every else every
        figure, how = surface_picture(maps, label, surfaces, projected, styles, levels)
        section.figure(figure, name, f"{caption} {how}", numbers, paper=paper)
        return
    scenes = _scenes(settings, maps, styles, mask, is_continuous)
    anatomy = next(iter(scenes.values())).anatomy
    peaks = {title: _peaks(own, is_continuous) for title, own in maps.items()}
    points = {title: own[0].point for title, own in peaks.items()}
    if projected:
        how = f"Shown is the largest value along each axis, on {anatomy.described}."
    elif is_continuous:
        how = f"Slices through the peak, on {anatomy.described}. Colours are interpolated."
    else:
        how = f"Slices through the middle, on {anatomy.described}."
    figure = map_figure(scenes, None if projected else points, label, levels)
    volume = first.file if on_template and anatomy.is_template else None
    section.figure(figure, name, f"{caption} {how}", numbers, paper=paper, volume=volume)
    if is_continuous and not projected:
        add_viewer(section, scenes, peaks, label, by_cluster=first.by_cluster)
