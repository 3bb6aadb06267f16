// Raises the upper end of a range, and keeps the way in which it was written.
import { lineOf, type Version } from "./version";

/** The sign or hyphen of an upper end, its one to three numbers, any wildcards, and any prerelease or build. */
const UPPER_END = /(<=?\s*v?|\s-\s+[=v]*)(\d+(?:\.\d+){0,2})((?:\.[xX*]){0,2})([-+][\w.+-]+)?/g;

/** `range` has no `||`. The result can still exclude `to`: by another bound, or as it is a prerelease. */
export function raiseCeiling(range: string, to: Version): string {
  const wanted = [to.major, to.minor, to.patch];
  return range.replace(UPPER_END, (whole, sign: string, digits: string, wildcards: string, pre = "") => {
    const numbers = digits.split(".").map(Number);
    const isExclusive = /<(?!=)/.test(sign);
    const lead = numbers.map((number, at) => number - (wanted[at] ?? 0)).find(Boolean) ?? 0;
    if (lead > 0 || (lead === 0 && !isExclusive && !pre.startsWith("-"))) return whole;
    const raised = isExclusive ? nextAbove(numbers, to) : wanted.slice(0, numbers.length);
    // `-0` is how a range keeps out the prereleases of its upper end.
    return `${sign}${raised.join(".")}${wildcards}${isExclusive && pre === "-0" ? pre : ""}`;
  });
}

/** An end that kept out the next breaking change still does. Any other keeps its step: a minor, or a patch. */
function nextAbove(numbers: readonly number[], to: Version): number[] {
  const last = numbers.findLastIndex(Boolean);
  const line = lineOf(to);
  const isBreaking = last === numbers.findIndex(Boolean);
  const breakingStep = line.major > 0 ? 0 : line.minor > 0 ? 1 : 2;
  const step = isBreaking ? Math.min(breakingStep, Math.max(last, 0)) : last;
  return [to.major, to.minor, to.patch]
    .slice(0, numbers.length)
    .map((number, at) => (at < step ? number : at === step ? number + 1 : 0));
}
