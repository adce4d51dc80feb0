extends: seizures
description: Finds seizures and spike-wave discharges of a second or more, which may come many times an hour.
target: {name: intervals, typical_s: auto, before_s: 1, after_s: 2, min_overlap: 0, merge_s: 1, split_s: 300}
labels: {markers: ["sz*", "*seiz*", "*sz", ictal, "swd*", "spike*wave*"]}
simulation: {subjects: 8, channels: 2, rate_hz: 256, events: 3, event_s: [4, 25], onset_hz: [7, 14], snr: [1.5, 5]}
