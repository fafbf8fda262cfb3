// What each flag and each channel's state means, for the legend and the tooltips.
export const CORRECTED = 1, WARM_UP = 2, SUSPECT = 4, UNUSABLE = 32;
const STALE = 16, AMID_EVENTS = 64, FAULT = 256;

// A bar under the trace. The first that applies is the one that a tooltip tells of.
export const BARS = [
  {
    name: "unreliable", bits: STALE | UNUSABLE | AMID_EVENTS | FAULT, ink: "unreliable", dashes: [9, 3],
    meaning: "Not to be trusted: corrected amid bursts or a seizure, or in a long artifact, or there was no signal. Look at the raw signal.",
  },
  { name: "corrected", bits: CORRECTED, ink: "corrected", dashes: [], meaning: "Corrected: an artifact was taken out here." },
  {
    name: "suspect", bits: SUSPECT, ink: "suspect", dashes: [3, 3],
    meaning: "Large, but left as it is, since it may be brain activity.",
  },
  { name: "warming", bits: WARM_UP, ink: "muted", dashes: [], meaning: "Warming up: nothing is corrected until there are 5 s of clean EEG." },
];

// By the status's own name: the word on the page, and its meaning.
export const STATES = {
  "warming up": ["warming up", "Nothing is corrected until there are 5 s of clean EEG"],
  clean: ["clean", "The output is the raw signal"],
  suspect: ["large waves", "They are left as they are, since they may be brain activity"],
  correcting: ["correcting", "An artifact is being taken out"],
  "stale reference": ["long artifact", "There has been no clean EEG for a while, so the output has the level of earlier EEG"],
  flat: ["flat", "The signal does not change. Check the electrode"],
  railed: ["out of range", "The signal is at the amplifier's limit. Check the electrode"],
  "no data": ["no data", "No samples arrive on this channel"],
  "not corrected": ["not corrected", "Bypass is on, or the correction has failed"],
  passed: ["passed on", "This is no EEG, and is never changed"],
};
