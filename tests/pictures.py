"""Generated pictures and holes, so that no test needs a photograph."""

import io

import cv2
import numpy as np
from PIL import Image


def noise(shape, seed=0, blur=1.5):
    """Smooth random bytes that use the whole range."""
    values = np.random.default_rng(seed).random(shape, np.float32)
    values = cv2.GaussianBlur(values, (0, 0), blur).reshape(shape)
    return np.rint(255 * (values - values.min()) / np.ptp(values)).astype(np.uint8)


def landscape(seed, shape=(150, 200)):
    """A sky, a ridge and textured ground, each different for each seed."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices(shape) / np.array(shape)[:, None, None]
    ridge = rng.uniform(0.3, 0.6) + 0.08 * np.sin(columns * rng.uniform(3, 12) + rng.uniform(0, 6))
    sky = rng.uniform((80, 120, 170), (150, 180, 230)) + 50 * rows[..., None]
    grain = noise((*shape, 3), seed, rng.uniform(0.8, 3)) - 128.0
    ground = rng.uniform((50, 70, 30), (140, 150, 90)) + 0.6 * grain
    picture = np.where((rows < ridge)[..., None], sky + 0.1 * grain, ground)
    return picture.clip(0, 255).astype(np.uint8)


def crowded_place(shape=(240, 320)):
    """Return a photo with two strangers, a shot from nearby with another, the truth and the two."""
    wide = noise((shape[0] + 20, shape[1] + 30, 3), 7, 2.5) // 2 + np.uint8((50, 70, 40))
    truth, shot = wide[: shape[0], : shape[1]], np.uint8(0.9 * wide[20:, 30:])
    photo = truth.copy()
    figures = [box_hole(shape, 0.4, left, 0.75, left + 0.08) for left in (0.25, 0.5)]
    photo[figures[0]], photo[figures[1]] = (230, 30, 30), (30, 30, 220)
    shot[box_hole(shape, 0.4, 0.7, 0.75, 0.78)] = (240, 230, 30)
    return photo, shot, truth, figures


def periodic(shape=(160, 200), period=(17, 23), seed=0):
    tile = noise((*period, 3), seed, 1.0)
    repeats = (shape[0] // period[0] + 1, shape[1] // period[1] + 1, 1)
    return np.tile(tile, repeats)[: shape[0], : shape[1]].copy()


def box_hole(shape, top=0.55, left=0.3, bottom=0.85, right=0.6):
    hole = np.zeros(shape[:2], bool)
    rows = slice(int(top * shape[0]), int(np.ceil(bottom * shape[0])))
    hole[rows, int(left * shape[1]) : int(np.ceil(right * shape[1]))] = True
    return hole


def save(path, pixels, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(
        path, **options
    )
    return path


def load(path):
    with Image.open(path) as image:
        return np.array(image)


def rms(first, second):
    return float(np.sqrt(np.mean((first.astype(float) - second) ** 2)))


def jpeg(seed, shape=(150, 200)):
    file = io.BytesIO()
    Image.fromarray(landscape(seed, shape)).save(file, "JPEG", quality=92)
    return file.getvalue()


def png(pixels, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", **options)
    return file.getvalue()


def two_textures(horizon, shape=(160, 200), upper=(120, 160, 220), lower=(40, 100, 20)):
    grain = noise((*shape, 1), blur=0.8)
    above = np.arange(shape[0])[:, None, None] < horizon
    return np.where(above, grain // 32 + np.uint8(upper), grain // 4 + np.uint8(lower))


def flipped(content):
    """Return bytes with one bit changed."""
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


# Places in the example photo `campus.jpg`, as x and y. The last two people walk side by side.
BIG_MAN, SIGN, VAN = (617, 295), (428, 222), (686, 68)
CAMPUS_PEOPLE = [(50, 195), (207, 178), (400, 260), (561, 215), BIG_MAN, (645, 140), (668, 148)]


def with_a_real_man(picture, campus, x, y):
    """Return a picture with the campus's big man cut out and stood at a place, and his pixels."""
    man = campus[252:358, 596:646]
    is_dark = cv2.morphologyEx((man.max(axis=2) < 120).view("u1"), cv2.MORPH_CLOSE, np.ones((5, 5)))
    mask, picture = np.zeros(picture.shape[:2], bool), picture.copy()
    mask[y - 53 : y + 53, x - 25 : x + 25] = is_dark
    picture[mask] = man[is_dark > 0]
    return picture, mask


def with_a_shadow(campus):
    """Return the big man on pale ground with a shadow at his feet, his pixels and the shadow's."""
    ground = noise((300, 400, 3), blur=0.8) // 8 + np.uint8((170, 165, 150))
    shadow = cv2.ellipse(np.zeros((300, 400), np.uint8), (225, 200), (48, 11), 8, 0, 360, 1, -1) > 0
    ground[shadow] //= 2
    photo, man = with_a_real_man(ground, campus, 200, 150)
    return photo, man, shadow & ~man
