// The display filter: a second-order high-pass, and optionally a notch at mains.
function biquad(rateHz, hz, quality, isNotch) {
  const angle = (2 * Math.PI * hz) / rateHz;
  const cos = Math.cos(angle), damping = Math.abs(Math.sin(angle)) / (2 * quality);
  const forward = isNotch ? [1, -2 * cos, 1] : [(1 + cos) / 2, -1 - cos, (1 + cos) / 2];
  return [...forward, -2 * cos, 1 - damping].map((tap) => tap / (1 + damping));
}

export class DisplayFilter {
  constructor(rateHz, lowHz, mainsHz) {
    this.sections = [biquad(rateHz, lowHz, Math.SQRT1_2, false)];
    if (mainsHz && mainsHz < rateHz / 2) this.sections.push(biquad(rateHz, mainsHz, 8, true));
    this.memory = new Float64Array(4);
    this.offset = NaN;
  }

  next(sample, afterGap) {
    if (!Number.isFinite(sample)) return NaN;
    // Starting from the present level keeps an offset of millivolts from ringing for seconds.
    if (afterGap || !(Math.abs(sample - this.previous) < 5000)) {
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
