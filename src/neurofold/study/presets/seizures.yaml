extends: events
description: Finds seizures in long EEG of people, and scores them by SzCORE's rules.
target: {name: intervals, typical_s: 60, before_s: 30, after_s: 60, min_overlap: 0, merge_s: 90, split_s: 300}
