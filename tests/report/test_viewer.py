import json
from dataclasses import replace

import nibabel as nib
import numpy as np
from browser_support import MARKUP, PHONE, browsing, page_of

from mvconn._report import viewer, viewer_room
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.section import Section

SETTINGS = {"midthickness": {}, "mni": False, "backgrounds": {}}
# Stored as posterior, inferior, left: the voxel (i, j, k) lies at (20 - 4k, 30 - 3i, 10 - 2j).
AFFINE = np.array([[0, 0, -4, 20], [-3, 0, 0, 30], [0, -2, 0, 10], [0, 0, 0, 1.0]])
VALUES = np.random.default_rng(0).uniform(-1, 1, (12, 10, 11)).round(2).astype("f4")
VALUES[2, 3, 9], VALUES[8, 6, 1] = 7.25, -5561
YELLOW_COLUMNS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const found = [];
  for (let i = 0; i < data.length; i += 4)
    if (data[i] > 250 && data[i + 1] > 235 && data[i + 2] < 90) found.push((i / 4) % canvas.width);
  return found.map(column => column / canvas.width);
}"""


def test_the_viewer_by_mouse_keyboard_and_touch(tmp_path):
    nib.save(nib.Nifti1Image(VALUES, AFFINE), tmp_path / "map.nii")
    (shown,), section = read_maps(tmp_path / "map.nii"), Section(tmp_path / "one", "")
    section.folder.mkdir()
    peaks = [viewer.Peak(np.array([-16, 24, 4]), MARKUP), viewer.Peak(np.array([16, 6, -2]))]
    marked = replace(shown, values=np.where(shown.values > 7, 1, np.nan))
    maps = {"": replace(shown, significant=marked, by_cluster=True, peaks=peaks)}
    draw_maps(section, SETTINGS, maps, "map", "t", "")

    def reading(x, y, z):
        value = VALUES[(30 - y) // 3, (10 - z) // 2, (20 - x) // 4]
        return f"x = {x}, y = {y}, z = {z} mm: t = {value:g}"

    with browsing(page_of(section)) as page:
        page.get_by_text("Scroll through this map").click()
        readout, axial = (
            page.locator(".viewer output"),
            page.get_by_label("Axial slice", exact=True),
        )
        assert readout.inner_text() == reading(-16, 24, 4) + ", in a significant cluster"
        assert MARKUP in page.locator(".viewer option").first.text_content()
        assert 1 / 11 < np.median(axial.evaluate(YELLOW_COLUMNS)) < 2 / 11
        for key in ("ArrowRight", "ArrowDown", "PageUp"):
            axial.press(key)
        assert readout.inner_text() == reading(-12, 21, 6)
        page.get_by_label("Sagittal slice number").press("End")
        assert readout.inner_text() == reading(20, 21, 6)
        axial.click(position={"x": 2, "y": 2})
        axial.dispatch_event("wheel", {"deltaY": 100})
        assert readout.inner_text() == reading(-20, 30, 4)
        page.locator(".viewer select").select_option(index=1)
        assert readout.inner_text() == "x = 16, y = 6, z = -2 mm: t = -5560"
        page.set_viewport_size(PHONE)
        axial.scroll_into_view_if_needed()
        box, device = axial.bounding_box(), page.context.new_cdp_session(page)
        corner = {"x": box["x"] + box["width"] - 3, "y": box["y"] + box["height"] - 3}
        device.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
        device.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [corner]})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.get_by_text(reading(20, -3, -2)).wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_page_keeps_the_tests_viewers_that_fit_and_each_anatomy_once():
    share = "x" * (viewer_room.MOST_CHARACTERS // 4)
    common = {"kind": "custom", "template": "viewer.html", "anatomy": share, "anatomy_key": "a"}
    blocks = [common | {"data": share, "is_test": test} for test in (False, True, True, False)]
    viewer_room.fit_viewers([{"blocks": blocks[:2]}, {"blocks": blocks[2:]}])
    assert [block["kind"] for block in blocks] == ["paragraph", "custom", "custom", "paragraph"]
    assert [block["anatomy"] for block in blocks[1:3]] == [share, ""]
    assert len(json.dumps(blocks[1:3])) < viewer_room.MOST_CHARACTERS
