extends: seizures
description: Finds seizures and spike-wave discharges of a second or more, which may come many times an hour.
target: {name: intervals, typical_s: auto, before_s: 1, after_s: 2, min_overlap: 0, merge_s: 1, split_s: 300}
