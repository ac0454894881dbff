import io

import numpy as np
import pytest
import torch
from PIL import Image
from scipy.stats import gumbel_l

from ecgdl.transforms import CWT, Scalogram, extreme_value_pdf
from ecgdl.transforms.resize import Resize

VARIANTS = [{}, {"style": "unsaturated", "wavelet": "morse"}, {"style": "gray"}, {"pdf": "window"}, {"pdf": "record"}]


def test_matlabs_images_are_matched(reference):
    windows = sorted((reference / "matlab_scalograms").glob("*.csv"))
    assert len(windows) == 6
    images = Scalogram(500)(torch.tensor(np.stack([np.loadtxt(path) for path in windows])))
    for path, image in zip(windows, images, strict=True):
        jpeg = io.BytesIO()
        Image.fromarray((image.permute(1, 2, 0) * 255).round().byte().numpy()).save(jpeg, "JPEG", quality=75)
        ours, matlabs = (np.array(Image.open(file), float) for file in (jpeg, path.with_suffix(".jpg")))
        assert np.abs(ours - matlabs).mean() < 0.5


def test_resizing_agrees_with_pillow_away_from_the_edges():
    image = np.random.default_rng(0).random((74, 500), np.float32)
    pillow = np.array(Image.fromarray(image).resize((227, 227), Image.Resampling.BICUBIC))
    np.testing.assert_allclose(Resize(74, 500, 227)(torch.tensor(image))[8:-8, 8:-8], pillow[8:-8, 8:-8], atol=1e-4)


def test_only_the_matlab_style_saturates():
    growing = torch.linspace(0, 1, 500) * torch.cos(torch.arange(500.0))
    darkest_red = torch.tensor([0.5, 0, 0])[:, None, None]
    matlab, unsaturated = (Scalogram(500, style=style)(growing[None])[0] for style in ("matlab", "unsaturated"))

    def share(image):
        return ((image - darkest_red).abs().sum(0) < 0.01).float().mean()

    assert share(matlab) > 0.02
    assert share(unsaturated) < 0.001


def test_the_density_is_scipys():
    x = np.random.default_rng(0).normal(size=300)
    np.testing.assert_allclose(extreme_value_pdf(torch.tensor(x)), gumbel_l.pdf(x, x.mean(), x.std(ddof=1)), atol=1e-12)
    np.testing.assert_allclose(extreme_value_pdf(torch.tensor(x), torch.tensor([0.5, 2])), gumbel_l.pdf(x, 0.5, 2))


@pytest.mark.parametrize("options", VARIANTS)
def test_flat_gappy_and_spiky_windows_give_images(options):
    x = torch.randn(6, 500, generator=torch.Generator().manual_seed(0))
    x[0] = 0
    x[1] = 3.7
    x[2] = torch.nan
    x[3, 100:300] = torch.nan
    x[4, 7] = 1e6
    x[5, 9] = torch.inf
    images = Scalogram(500, size=64, **options)(x, torch.tensor([[0.0, 0.0]] * 3 + [[0.1, 1.0]] * 3))
    assert ((images >= 0) & (images <= 1)).all()
    assert images[1].std((1, 2)).max() < 1e-6  # rounding noise is not stretched into a picture


@pytest.mark.parametrize("options", VARIANTS)
def test_transforms_follow_the_modules_device(options):
    x = torch.empty(3, 2, 500, device="meta")
    scalogram = Scalogram(500, **options).to("meta")
    images = scalogram(x, torch.empty(3, 2, 2, device="meta"))
    assert images.device.type == "meta"
    assert images.shape == (3, scalogram.channels(2), 227, 227)
    assert CWT(500).to("meta")(x).device.type == "meta"
    assert not [name for part in scalogram.modules() for name, value in vars(part).items() if torch.is_tensor(value)]
