# As multilabel, and the embedding keeps each lead's typical beat, for fine-tuning.
_target_: ecgdl.recipes.typical_beats.LabelsAndTypicalBeats
weight: 0.2
