"""Networks and classical estimators. They know nothing of files or Hydra.

Without `trust`, a saved model may name only what `__all__` lists, here and in `ecgdl.transforms`.
"""

from ecgdl.models.alexnet import AlexNet
from ecgdl.models.base import Model, Network
from ecgdl.models.context_network import ContextNetwork
from ecgdl.models.ensemble import Ensemble
from ecgdl.models.estimators.base import Estimator, FeatureEstimator
from ecgdl.models.estimators.discriminant import Discriminant, ShrinkageDiscriminant
from ecgdl.models.estimators.lm_network import LmNetwork
from ecgdl.models.estimators.neighbours import MinimumDistance, NearestNeighbours
from ecgdl.models.estimators.scikit_learn import ScikitLearn
from ecgdl.models.estimators.spectral import SpectralDistance
from ecgdl.models.estimators.svm import Svm
from ecgdl.models.intervals import BeatNet, RhythmNet
from ecgdl.models.monitor import Monitor
from ecgdl.models.resnet1d import ResNet1d
from ecgdl.models.small_cnn import SmallCnn
from ecgdl.models.state_space import StateSpace1d
from ecgdl.models.timm_model import Timm
from ecgdl.models.torchvision_model import Torchvision
from ecgdl.models.unet1d import UNet1d
from ecgdl.models.wavelet_encoder import WaveletEncoder
from ecgdl.models.xresnet1d import XResNet1d

__all__ = [
    "AlexNet",
    "BeatNet",
    "ContextNetwork",
    "Discriminant",
    "Ensemble",
    "Estimator",
    "FeatureEstimator",
    "LmNetwork",
    "MinimumDistance",
    "Model",
    "Monitor",
    "NearestNeighbours",
    "Network",
    "ResNet1d",
    "RhythmNet",
    "ScikitLearn",
    "ShrinkageDiscriminant",
    "SmallCnn",
    "SpectralDistance",
    "StateSpace1d",
    "Svm",
    "Timm",
    "Torchvision",
    "UNet1d",
    "WaveletEncoder",
    "XResNet1d",
]
