# As multilabel, and the embedding also keeps each lead's typical beat: a better start for fine-tuning.
_target_: ecgdl.recipes.typical_beats.LabelsAndTypicalBeats
weight: 0.2
