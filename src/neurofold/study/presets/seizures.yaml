extends: events
description: Finds seizures in long EEG of people, and scores them by SzCORE's rules.
target: {name: intervals, typical_s: 60, before_s: 30, after_s: 60, min_overlap: 0, merge_s: 90, split_s: 300}
labels: {name: intervals, markers: ["sz*", "*seiz*", "*sz", ictal]}
preprocessing:
  max_rate_hz: 200
prediction:
  outputs: [{name: intervals, event_type: sz}]
simulation: {name: seizures, subjects: 10, duration_s: 3600, channels: null, events: 1, event_s: [12, 60], snr: [1, 4], mark: sz}
