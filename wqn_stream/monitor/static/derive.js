// Turns channels into a montage's rows, raw and corrected alike.
import { UNUSABLE } from "./words.js";

const AVERAGE = -1;

// Returns a function from a row to its raw and corrected values at these slots. Its `flags` gives those.
export function deriver({ filtered, flags }, montage, slots) {
  const averages = montage[0]?.minus === AVERAGE && [0, 1].map((kind) => {
    const sums = new Float32Array(slots.length), counts = new Uint16Array(slots.length);
    for (const { plus } of montage) {
      const values = filtered[2 * plus + kind], bits = flags[plus];
      for (let index = 0; index < slots.length; index++) {
        const value = values[slots[index]];
        // A dead electrode must not reach every other row.
        if (Number.isNaN(value) || bits[slots[index]] & UNUSABLE) continue;
        sums[index] += value;
        counts[index]++;
      }
    }
    return sums.map((sum, index) => sum / counts[index]);
  });
  const [raw, output] = [0, 1].map(() => new Float32Array(slots.length)), bits = new Uint16Array(slots.length);
  const derive = ({ plus, minus }) => {
    const isPair = minus !== null && minus !== AVERAGE;
    [raw, output].forEach((values, kind) => {
      const own = filtered[2 * plus + kind], other = isPair && filtered[2 * minus + kind];
      for (let index = 0; index < slots.length; index++) {
        values[index] = own[slots[index]] - (isPair ? other[slots[index]] : minus === AVERAGE ? averages[kind][index] : 0);
      }
    });
    return { raw, output };
  };
  derive.flags = ({ plus, minus }) => {
    const other = flags[minus] ?? flags[plus];
    slots.forEach((slot, index) => (bits[index] = flags[plus][slot] | other[slot]));
    return bits;
  };
  return derive;
}
