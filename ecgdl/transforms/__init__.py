"""Torch modules from signal to image or feature vector. They run on whichever device they are moved to."""

from ecgdl.transforms.base import Features, Transform
from ecgdl.transforms.beat_frame import BeatFrame
from ecgdl.transforms.beat_pair import BeatPair
from ecgdl.transforms.cwt import CWT
from ecgdl.transforms.features.beat_shape import BeatShape
from ecgdl.transforms.features.chaos import Chaos
from ecgdl.transforms.features.ectopy import Ectopy
from ecgdl.transforms.features.filter_bank import FilterBank
from ecgdl.transforms.features.joined import Joined
from ecgdl.transforms.features.likeness import Likeness
from ecgdl.transforms.features.modwt import MODWT, WaveletMoments
from ecgdl.transforms.features.regularity import Regularity
from ecgdl.transforms.features.rhythm import Rhythm
from ecgdl.transforms.pdf import extreme_value_pdf
from ecgdl.transforms.scalogram import Scalogram
from ecgdl.transforms.scalogram_strip import ScalogramStrip
from ecgdl.transforms.spectral_matrix import SpectralMatrix
from ecgdl.transforms.two_scales import TwoScales
from ecgdl.transforms.waveform import Waveform

__all__ = [
    "CWT",
    "MODWT",
    "BeatFrame",
    "BeatPair",
    "BeatShape",
    "Chaos",
    "Ectopy",
    "Features",
    "FilterBank",
    "Joined",
    "Likeness",
    "Regularity",
    "Rhythm",
    "Scalogram",
    "ScalogramStrip",
    "SpectralMatrix",
    "Transform",
    "TwoScales",
    "Waveform",
    "WaveletMoments",
    "extreme_value_pdf",
]
