// The secrets that this process has read. The list belongs to no run: settings are read by checks, rehearsals and aborts
// alike, and a secret that one of them has read is to be shown by none.

export const HIDDEN = "[hidden]";
/** A shorter value, such as `true`, would blank out ordinary words. */
export const SHORTEST_SECRET = 6;

const secrets = new Set<string>();
let longestFirst: readonly string[] = [];

/** From now on `withoutSecrets` hides it: as it is, in base 64, and as it would stand in a URL or in JSON. */
export function hideFromNowOn(secret: string): void {
  if (secret.length < SHORTEST_SECRET || secrets.has(secret)) return;
  secrets.add(secret);
  const bytes = Buffer.from(secret);
  const base64 = bytes.toString("base64");
  const inUrl = encodeURIComponent(bytes.toString());
  const forms = [secret, base64, base64.replace(/=+$/, ""), inUrl, JSON.stringify(secret).slice(1, -1)];
  longestFirst = [...new Set([...longestFirst, ...forms])].sort((a, b) => b.length - a.length);
}

export function withoutSecrets(text: string): string {
  return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
}
