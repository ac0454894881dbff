"""Which CUDA card a process opens, on a mock machine with four."""

import pytest
import torch

from ecgdl.inference import devices
from ecgdl.runs.caveats import trainer_notes
from ecgdl.training.settings import Training

TORCHRUN = {"TORCHELASTIC_RUN_ID": "x", "RANK": "6", "LOCAL_RANK": "2", "WORLD_SIZE": "8", "LOCAL_WORLD_SIZE": "4"}
SRUN = {
    "SLURM_NTASKS": "8",
    "SLURM_NTASKS_PER_NODE": "4",
    "SLURM_JOB_NAME": "x",
    "SLURM_PROCID": "6",
    "SLURM_LOCALID": "2",
}


@pytest.fixture
def opened(monkeypatch):
    """The numbers of the cards that have been touched."""
    cards = set()

    def capability(device):
        cards.add(device.index)
        return 8, 0

    monkeypatch.setattr(devices, "cuda_problem", lambda index=0: cards.add(index))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(torch.cuda, "get_device_capability", capability)
    devices.choose_device.cache_clear()
    yield cards
    devices.choose_device.cache_clear()


@pytest.mark.parametrize("variables", [TORCHRUN, SRUN])
@pytest.mark.parametrize(("cards", "card"), [(4, 2), ([3, 2, 1, 0], 1)])
def test_a_launched_rank_opens_its_card_alone(opened, monkeypatch, variables, cards, card):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    training = Training(ddp=True, devices=cards, num_nodes=2)
    assert training.device == torch.device("cuda", card)
    assert training.chosen_precision == "bf16-mixed"
    assert opened == {card}


def test_a_run_on_one_chosen_card_opens_no_other(opened):
    assert Training(devices=[3]).device == torch.device("cuda", 3)
    assert opened == {3}


@pytest.mark.usefixtures("opened")
def test_resuming_on_a_card_says_that_it_may_not_be_exact():
    (note,) = trainer_notes(Training(), resumes=True)
    assert "+trainer.deterministic=true" in note


@pytest.mark.usefixtures("opened")
@pytest.mark.parametrize("training", [Training(accelerator="cpu"), Training(arguments={"deterministic": True})])
def test_an_exact_resume_needs_no_note(training):
    assert trainer_notes(training, resumes=True) == []
