"""Heart rate as a regression, from arrays of svdb and on unseen subjects. It is downloaded if need be."""

import numpy as np

import ecgdl
from ecgdl.data.databases import svdb

records = svdb.beats().segments
starts = np.arange(0, 1800, 10)
signals = np.concatenate([r.open().load().signal[0].reshape(len(starts), 1, -1) for r in records])
rates = np.concatenate([6 * np.histogram([s for s, _ in r.beats], [*starts, 1800])[0] for r in records])
data = ecgdl.data.from_arrays(signals, rates, fs=128, subjects=np.repeat([r.subject for r in records], len(starts)))
run = ecgdl.train("task=regression", "model=resnet1d_tiny", "optimizer.lr=0.01", "trainer.max_epochs=4", data=data)
print(f"{run.metrics['mae']:.1f} beats a minute off, on {run.metrics['test_subjects']} unseen subjects")
