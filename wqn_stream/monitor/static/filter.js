// The display filters, and the search for mains hum. Each section is a biquad.
const SHAPES = {
  high: (cos) => [(1 + cos) / 2, -1 - cos, (1 + cos) / 2],
  low: (cos) => [(1 - cos) / 2, 1 - cos, (1 - cos) / 2],
  notch: (cos) => [1, -2 * cos, 1],
};
// Hum fills a trace once it has this share of its power, and this size.
const HUM_SHARE = 0.4, HUM_UV = 10;

function biquad(rateHz, [shape, hz, quality]) {
  const angle = (2 * Math.PI * hz) / rateHz;
  const cos = Math.cos(angle), damping = Math.abs(Math.sin(angle)) / (2 * quality);
  return [...SHAPES[shape](cos), -2 * cos, 1 - damping].map((tap) => tap / (1 + damping));
}

export class DisplayFilter {
  // A frequency of 0 leaves its filter out.
  constructor(rateHz, { highPassHz, lowPassHz, notchHz }) {
    const wanted = [["high", highPassHz, Math.SQRT1_2], ["low", lowPassHz, Math.SQRT1_2], ["notch", notchHz, 6]];
    this.sections = wanted.filter(([, hz]) => hz && hz < rateHz / 2).map((section) => biquad(rateHz, section));
    this.memory = new Float64Array(2 * this.sections.length);
    this.offset = NaN;
  }

  next(sample, afterGap) {
    if (!Number.isFinite(sample)) return NaN;
    if (!this.sections.length) return sample;
    // Starting from the present level keeps an offset of millivolts from ringing for seconds.
    if (afterGap || !(Math.abs(sample - this.previous) < 50000)) {
      this.offset = sample;
      this.memory.fill(0);
    }
    this.previous = sample;
    let value = sample - this.offset;
    for (let index = 0; index < this.sections.length; index++) {
      const taps = this.sections[index], at = 2 * index;
      const out = taps[0] * value + this.memory[at];
      this.memory[at] = taps[1] * value - taps[3] * out + this.memory[at + 1];
      this.memory[at + 1] = taps[2] * value - taps[4] * out;
      value = out;
    }
    return value;
  }
}

// The mains frequency that fills the last second of a quarter of these channels, or 0.
export function humIn({ filtered, count, size, rateHz }, channels) {
  const length = Math.round(rateHz);
  const isFilled = (values, hz) => {
    let cos = 0, sin = 0, power = 0;
    for (let index = count - length; index < count; index++) {
      const value = values[index % size], angle = (2 * Math.PI * hz * index) / rateHz;
      cos += value * Math.cos(angle);
      sin += value * Math.sin(angle);
      power += value * value;
    }
    return (2 * (cos * cos + sin * sin)) / length > Math.max(HUM_SHARE * power, length * HUM_UV ** 2);
  };
  const fills = (hz) => 4 * channels.filter((channel) => isFilled(filtered[2 * channel], hz)).length >= channels.length;
  return (count >= length && channels.length && [50, 60].find((hz) => hz < rateHz / 2 && fills(hz))) || 0;
}
