"""RAW files from a simulated sensor, whose exposure is known."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from scipy import ndimage

from iadmm_gui.cli import main
from iadmm_gui.files.formats import raw_metadata
from iadmm_gui.files.reading import Pages, read_picture
from iadmm_gui.files.writing import write_picture
from solver import DiscBlur, InputError, Settings, restore
from solver.pipeline import Measurements, Problem, make_plan
from tests import raws
from tests.benchmarks.raw import exposure
from tests.benchmarks.recordings import interlaced
from tests.benchmarks.scoring import psnr
from tests.data import DATA, needs_data
from tests.pictures import sample

PATCHES = np.array(
    [[[0.1] * 3, [0.3, 0.05, 0.05], [0.02] * 3], [[0.05, 0.1, 0.3], [0.5] * 3, [9] * 3]]
)
CHART = PATCHES.repeat(24, axis=0).repeat(24, axis=1)


@pytest.fixture
def dng(tmp_path):
    return raws.write_dng(tmp_path / "a.dng", raws.counts(CHART), (315, "s", 0, "The owner"))


def test_the_pixels_are_the_balanced_light_and_clip_at_the_sensors_white(dng):
    picture = read_picture(dng)
    light = (PATCHES @ raws.CROSSTALK.T).clip(0, 1)
    np.testing.assert_allclose(picture.pixels[12::24, 12::24] ** 2, light, atol=0.002)


def test_the_solver_is_told_the_tone_curve_and_finds_the_white_level(tmp_path):
    light = ndimage.gaussian_filter(1.5 * sample("astronaut.png", 96) ** 2, (2, 2, 0))
    picture = read_picture(raws.write_dng(tmp_path / "a.dng", raws.counts(light, 5000)))
    response = make_plan(Problem(picture.measurements, "gaussian:2"), Settings()).response
    assert (response.tone.gamma, response.ceilings) == (2, (1, 1, 1))


def test_a_sensor_that_clips_below_its_stated_white_still_gives_white_highlights(tmp_path):
    mosaic = np.minimum(raws.counts(CHART), 13_500)
    picture = read_picture(raws.write_dng(tmp_path / "a.dng", mosaic))
    assert picture.pixels[36, 60] == pytest.approx([1, 1, 1], abs=0.002)


def test_raw_is_saved_as_a_16_bit_tiff_with_true_colours_a_profile_and_its_exif(dng, tmp_path):
    assert main(["deblur", str(dng), "-o", f"{tmp_path}/out/", "--blur", "gaussian:0.5"]) == 0
    with tifffile.TiffFile(tmp_path / "out/a.tif") as tiff:
        page = tiff.pages.first
        assert page.dtype == np.uint16
        (grey, red, dark), (blue, light, highlight) = page.asarray()[12::24, 12::24] / 65535
        assert (page.tags["Model"].value, page.tags["Artist"].value) == ("Model One", "The owner")
        assert "DNGVersion" not in page.tags
        profile = ImageCms.ImageCmsProfile(io.BytesIO(page.iccprofile)).profile
    assert profile.red_colorant[0] == pytest.approx((0.436, 0.222, 0.014), abs=0.002)
    assert grey == pytest.approx([0.46] * 3, abs=0.01)  # 18% in sRGB
    assert max(map(np.ptp, (dark, light))) < 0.01
    assert highlight.min() > 0.99
    assert red[1] == pytest.approx(red[2], abs=0.01)  # as it was before the filters mixed them
    assert blue[1] == pytest.approx(grey[1], abs=0.01)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_picture_and_its_preview_are_upright(orientation, tmp_path):
    small = (255 * CHART.clip(0, 1)).astype("u1")
    path = raws.write_dng(
        tmp_path / "a.dng", raws.counts(CHART), preview=small, orientation=orientation
    )
    (image := Image.fromarray(small)).getexif()[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(image)) / 255
    with Pages(path) as pages:
        np.testing.assert_allclose(pages.preview().pixels, expected, atol=1e-6)
        green = pages.read(0).pixels[12::24, 12::24, 1] ** 2
    np.testing.assert_allclose(green, expected[12::24, 12::24] @ raws.CROSSTALK[1], atol=0.01)


def test_the_raw_file_is_never_written(dng, tmp_path):
    picture, before = read_picture(dng), dng.read_bytes()
    (tmp_path / "link.tif").hardlink_to(dng)
    for target in (dng, tmp_path / "link.tif"):
        with pytest.raises(InputError, match="never written"):
            write_picture(target, picture.pixels, picture, overwrite=True)
    assert dng.read_bytes() == before


def test_a_truncated_file_and_an_unknown_camera_are_told_apart(dng, tmp_path):
    dng.write_bytes(dng.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        read_picture(dng)
    jpeg = imagecodecs.jpeg8_encode(np.zeros((8, 8, 3), "u1"))
    tags = [(271, "s", 0, "Nobody"), (272, "s", 0, "X9")]
    tifffile.imwrite(path := tmp_path / "a.nef", np.zeros((8, 8, 3), "u1"), extratags=tags)
    with pytest.raises(InputError, match=r"does not know its camera \(Nobody X9\).*to DNG"):
        read_picture(path)
    header = b"FUJIFILMCCD-RAW 0201FF000000X-T5".ljust(84, b"\0")
    places = struct.pack(">6I", 108, len(jpeg), 0, 0, 108 + len(jpeg), 10**7)
    (path := tmp_path / "a.raf").write_bytes(header + places + jpeg)
    with pytest.raises(InputError, match="cut short"):
        read_picture(path)


def test_a_truncated_rw2_is_refused_though_libraw_would_fill_it_in(tmp_path):
    tags = {2: 280, 3: 200, 45: 4, 280: 512}
    lines = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    whole = (b"IIU\0\x08\0\0\0\x04\0" + lines).ljust(512 + 280 * 200 * 16 // 14, b"\0")
    assert not raw_metadata.read(whole).is_truncated
    (tmp_path / "a.rw2").write_bytes(whole[:-2000])
    assert raw_metadata.read(whole[:-2000]).is_truncated
    with pytest.raises(InputError, match="cut short"):
        read_picture(tmp_path / "a.rw2")


def test_the_exif_goes_into_a_jpeg_too(dng, tmp_path):
    picture = read_picture(dng)
    write_picture(tmp_path / "a.jpg", picture.pixels, picture)
    with Image.open(tmp_path / "a.jpg") as image:
        assert image.getexif()[272] == "Model One"


def linear(light):
    seen = (light @ raws.SENSOR_FROM_SRGB.T).clip(0, 1)
    return np.rint(raws.BLACK + seen * (raws.WHITE - raws.BLACK)).astype("u2")


@pytest.fixture
def opened(tmp_path):
    return lambda *data, **more: read_picture(raws.write_dng(tmp_path / "b.dng", *data, **more))


def shown(picture):
    return picture.developed(picture.pixels)[12::24, 12::24]


@pytest.mark.parametrize("tile", [None, (32, 32)])
@pytest.mark.parametrize("sensor", [linear, raws.counts])
def test_jpeg_xl_data_gives_the_same_picture(sensor, tile, opened):
    storage = {"compression": 52546, "compressionargs": {"lossless": True, "effort": 1}}
    picture = opened(sensor(CHART), preview=np.zeros((8, 8, 3), "u1"), tile=tile, **storage)
    np.testing.assert_array_equal(picture.pixels, opened(sensor(CHART)).pixels)


def test_interleaved_jpeg_xl_fields_are_put_back(opened):
    mosaic, factors = raws.counts(CHART), [(50975, "H", 1, 2), (52547, "H", 1, 2)]
    fields = np.block([[mosaic[row::2, column::2] for column in (0, 1)] for row in (0, 1)])
    picture = opened(fields, *factors, compression=52546, compressionargs={"lossless": True})
    np.testing.assert_array_equal(picture.pixels, opened(mosaic).pixels)


def test_the_makers_crop_is_applied_within_the_active_area(opened):
    padded = np.pad(linear(CHART), [(10, 6), (12, 8), (0, 0)])
    crop = (50829, "H", 4, (4, 2, 62, 90)), (50719, "H", 2, (10, 6)), (50720, "H", 2, (72, 48))
    np.testing.assert_array_equal(opened(padded, *crop).pixels, opened(linear(CHART)).pixels)


@pytest.mark.parametrize(
    ("sensor", "level", "jitter"),
    [(linear, 1, 0), (raws.counts, 0.82, 0.003), (raws.counts, 0.7, 0), (linear, 0.6, 0.003)],
)
def test_a_lamp_is_white_wherever_the_sensor_clips(sensor, level, jitter, opened):
    counts = sensor(CHART)
    limits = raws.WHITE * level * np.random.default_rng(0).normal(1, jitter, counts.shape)
    patches = shown(opened(np.minimum(counts, limits).astype("u2")))
    assert patches[1, 2].min() > 0.99
    brighter = opened(sensor(CHART * min(1 / level, 4 / 3)))
    np.testing.assert_allclose(patches[0], shown(brighter)[0], atol=0.03)


def test_a_bright_even_surface_is_not_taken_for_saturation(opened):
    picture = opened(raws.counts(CHART.clip(0, 0.7), photons=10**6))
    assert picture.pixels[36, 60] ** 2 == pytest.approx([0.7] * 3, abs=0.01)


def test_a_white_given_as_xy_balances_as_the_neutral_does(dng, opened):
    lamp = np.array([1.3, 1, 0.6])
    xyz, gains = raws.XYZ_FROM_SRGB @ lamp, raws.CROSSTALK @ lamp
    gains /= gains[1]
    mosaic = raws.counts(CHART @ (np.linalg.inv(raws.CROSSTALK) * gains @ raws.CROSSTALK).T)
    picture = opened(mosaic, white_xy=tuple(xyz[:2] / xyz.sum()))
    np.testing.assert_allclose(shown(picture), shown(read_picture(dng)), atol=0.01)
    assert not picture.notes


@pytest.mark.parametrize(
    ("codes", "names"), [([4], []), ([4, 9], ["shading"]), ([1, 3], ["distortion", "shading"])]
)
def test_a_lost_correction_is_named_only_if_the_file_has_it(codes, names, opened):
    opcodes = b"".join(struct.pack(">I8xI8x", code, 8) for code in codes)
    opcodes = struct.pack(">I", len(codes)) + opcodes
    picture = opened(raws.counts(CHART), (51009, 7, len(opcodes), opcodes))
    assert [each.name.split()[-1] for each in picture.metadata.extras] == names


def test_a_batch_takes_the_rarer_kinds(dng, tmp_path):
    for name in ("b.kdc", "c.mrw", "d.x3f"):
        (tmp_path / name).write_bytes(dng.read_bytes())
    assert main(["deblur", str(tmp_path), "-o", f"{tmp_path}/out/", "--blur", "gaussian:0.5"]) == 0
    assert sorted(each.stem for each in (tmp_path / "out").iterdir()) == list("abcd")


def test_raw_is_never_taken_for_an_interlaced_frame(opened):
    picture = opened(linear(interlaced(sample("astronaut.png", 160), 6)[0] ** 2))
    assert "interlaced" in Measurements(picture.pixels).recording.note
    assert picture.measurements.recording is None


def directory(*entries, order="<"):
    lines = b"".join(struct.pack(order + "HHII", *each) for each in entries)
    return struct.pack(order + "H", len(entries)) + lines + bytes(4)


def crw():
    names, time = b"Canon\0Canon S1\0\0", struct.pack("<I8x", 86400 + 3661)
    table = struct.pack("<HHIIHII", 2, 0x80A, 16, 0, 0x180E, 12, 16)
    inner = names + time + table + struct.pack("<I", 28)
    table = struct.pack("<HHII", 1, 0x300A, len(inner), 9000)
    header = b"II\x1a\0\0\0HEAPCCDR".ljust(26, b"\0")
    return header + bytes(9000) + inner + table + struct.pack("<I", 9000 + len(inner))


def cr2():
    sensor = directory((273, 4, 1, 9000), (279, 4, 1, 1000))
    start = b"II*\0\x10\0\0\0CR\x02\0" + struct.pack("<I", 8000) + directory((274, 3, 1, 1))
    return (start.ljust(8000, b"\0") + sensor).ljust(10_000, b"\0")


@pytest.mark.parametrize("whole", [crw, cr2])
@pytest.mark.parametrize("missing", [3, 5000])
def test_a_cut_off_canon_file_is_not_blamed_on_its_camera(whole, missing, tmp_path):
    assert not raw_metadata.read(whole()).is_truncated
    (tmp_path / "a.cr2").write_bytes(whole()[:-missing])
    with pytest.raises(InputError, match="cut short"):
        read_picture(tmp_path / "a.cr2")


def test_crw_and_mrw_files_give_their_camera_as_exif(dng):
    (exif := Image.Exif()).load(raw_metadata.read(crw()).metadata.exif)
    assert (exif[272], exif.get_ifd(34665)[36867]) == ("Canon S1", "1970:01:02 01:01:01")
    mrw = b"\0MRM" + bytes(4) + b"\0TTW" + bytes(4) + dng.read_bytes()
    assert b"Model One" in raw_metadata.read(mrw).metadata.exif


@pytest.mark.parametrize("order", "<>")
def test_a_sony_maker_note_is_little_endian_in_any_file(order):
    start = 1000
    entries = directory((6, 2, 12, start + 42), (0x2001, 7, 500, 5000))  # one is outside the note
    note = b"SONY DSC \0\0\0" + entries + b"Lens 50 mm.\0"
    head = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", 8)
    head += directory((34665, 4, 1, 26), order=order)
    head += directory((37500, 7, len(note), start), order=order)
    exif = raw_metadata.read(head.ljust(start, b"\0") + note).metadata.exif
    offset, outside = struct.unpack_from("<22xI4xI", exif, exif.index(b"SONY"))
    assert (exif[offset : offset + 11], outside) == (b"Lens 50 mm.", 0)


@needs_data
def test_the_kodak_dc50_has_the_tones_and_colours_of_its_preview():
    with Pages(DATA / "raw/real/DC0008L.KDC") as pages:
        picture, preview = pages.read(0), pages.preview().pixels
    ours = picture.developed(picture.pixels[::8, ::8])
    assert np.quantile(ours, [0.1, 0.5]) == pytest.approx(
        np.quantile(preview, [0.1, 0.5]), abs=0.04
    )
    assert np.ptp(ours, axis=2).mean() == pytest.approx(np.ptp(preview, axis=2).mean(), rel=0.3)


@pytest.mark.slow
def test_raw_restores_better_than_the_same_exposures_jpeg(tmp_path):
    kernel = DiscBlur(3).kernel()
    raw, jpeg, truth = exposure(sample("astronaut.png", 128), kernel, tmp_path, night=False)
    from_jpeg, from_raw = (
        psnr(each.developed(restore(each.measurements, kernel).image).clip(0, 1), truth)
        for each in (jpeg, raw)
    )
    assert from_raw > from_jpeg + 0.5
