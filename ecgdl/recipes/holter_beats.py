"""What the shipped `beats` is trained on: mitdb, svdb, single leads of PTB-XL, and simulated rhythms."""

from dataclasses import replace

from ecgdl.data.database import Database, each_lead
from ecgdl.data.databases import mitdb, svdb
from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.errors import require_choice
from ecgdl.recipes.resting_beats import resting_beats
from ecgdl.recipes.retiming import FS
from ecgdl.recipes.simulated_beats import faster_copies, simulated_rhythms


def database(root: str | None = None, ordinary: int = 3000, test: str = "ptbxl", simulated: int = 2000) -> Database:
    """Single leads with labelled beats, in de Chazal's classes.

    Args:
        root: `data_root`.
        ordinary: The PTB-XL records without ectopic or paced beats, beside all with them.
        test: What is marked for testing: `ptbxl` (its fold 10), `svdb`, or lead MLII of mitdb's `ds2`.
        simulated: How many PTB-XL leads also lend their beats to a simulated rhythm.
    """
    require_choice("data.test", test, ("ptbxl", "svdb", "ds2"))
    of_mitdb = mitdb.beats(root, paced=True, convention="de_chazal")
    of_svdb = svdb.beats(root)
    segments = []
    for segment in of_mitdb.segments:
        if test == "ds2" and segment.part == "test":
            segments += each_lead(segment, 1)
        else:
            segments += each_lead(replace(segment, part="train"))
    noise = recorded_noise(root, FS, for_training=True).numpy()
    segments += faster_copies([segment for segment in segments if segment.part == "train"], noise)
    for segment in of_svdb.segments:
        segments += each_lead(replace(segment, part="test" if test == "svdb" else "train"))
    parts = ("train", "test") if test == "ptbxl" else ("train",)
    resting = [segment for segment in resting_beats(root, ordinary) if segment.part in parts]
    segments += resting + simulated_rhythms(resting[::-1], simulated, noise)
    notes = [note for note in of_mitdb.notes + of_svdb.notes if test == "ds2" or note != mitdb.SHARED_PERSON]
    notes.append("The beats of PTB-XL are model-labelled, from each record's statements and its twelve leads.")
    return Database("holter beats", of_mitdb.classes, segments, notes, f1_means={"nsvf_f1": ["N", "S", "V", "F"]})
