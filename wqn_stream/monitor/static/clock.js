// Times as the viewer has chosen to see them: of the day, or elapsed since the case began.
import { byId } from "./dom.js";

const DAY_S = 86400;
const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
// Seconds after midnight at which the case began, or null where that is not known.
let originS = null;

export const isTimeOfDay = () => originS !== null && byId("clock").value === "day";

// Live, `newestTime` is the Unix time at which the sample of `newestS` was seen.
export function setLiveOrigin(newestTime, newestS) {
  const next = newestTime - 60 * new Date(1000 * newestTime).getTimezoneOffset() - newestS;
  // Left alone while it only jitters, or the axis would too.
  if (originS === null || Math.abs(next - originS) > 1) originS = next;
}

export function setStartTime(text) {
  originS = text ? Date.parse(`${text.replace(" ", "T")}Z`) / 1000 : null;
  byId("clock").hidden = originS === null;
}

export function elapsed(seconds) {
  const whole = Math.floor(Math.abs(seconds) + 1e-6), minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(whole)}`;
}

export function timeText(caseS, withSeconds = true) {
  if (!isTimeOfDay()) return elapsed(caseS);
  const dayS = (((originS + caseS + 1e-3) % DAY_S) + DAY_S) % DAY_S;
  return `${two(dayS / 3600)}:${two(dayS / 60)}${withSeconds ? `:${two(dayS)}` : ""}`;
}

// The times between two that are round on the chosen clock.
export function ticks(fromS, toS, stepS) {
  const shiftS = isTimeOfDay() ? originS : 0, found = [];
  for (let step = Math.ceil((Math.max(fromS, 0) + shiftS) / stepS); step * stepS - shiftS <= toS; step++) found.push(step * stepS - shiftS);
  return found;
}

// Reads a time as the axis shows it, or seconds. Returns NaN for anything else.
export function timeIn(text, lastS) {
  if (!/^\d+(:[0-5]?\d){0,2}(\.\d+)?$/.test(text.trim())) return NaN;
  const parts = text.trim().split(":").map(Number);
  if (!isTimeOfDay() || parts.length === 1) return parts.reduce((total, part) => 60 * total + part);
  if (parts[0] > 23) return NaN;
  const sinceS = (((3600 * parts[0] + 60 * parts[1] + (parts[2] ?? 0) - originS) % DAY_S) + DAY_S) % DAY_S;
  // The minute in which the case began counts as its start.
  return sinceS > lastS && sinceS > DAY_S - 60 ? 0 : sinceS;
}
