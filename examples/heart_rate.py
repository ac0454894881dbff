"""Heart rate as a regression, on unseen subjects of svdb: 180 strips of 10 s each. It is downloaded if need be."""

import numpy as np

import ecgdl
from ecgdl.data.databases import svdb

records = svdb.beats().segments
signals = np.concatenate([r.open().load().signal[0].reshape(180, 1, 1280) for r in records])
rates = np.concatenate([6 * np.histogram([s for s, _ in r.beats], range(0, 1801, 10))[0] for r in records])
data = ecgdl.data.from_arrays(signals, rates, fs=128, subjects=np.repeat([r.subject for r in records], 180))
run = ecgdl.train("task=regression", "model=resnet1d_tiny", "optimizer.lr=0.01", "trainer.max_epochs=4", data=data)
print(f"{run.metrics['mae']:.1f} beats a minute off, on {run.metrics['test_subjects']} unseen subjects")
