// The placeholders of `tagFormat` and `commitMessage`.

const PLACEHOLDER = /\$\{([^{}]*)\}/g;
const KNOWN = ["name", "shortName", "version"];

export const placeholder = (name: string): string => `\${${name}}`;

/** What looks like a placeholder and is none. `%s` is how npm spells the version. */
export const STRAY_PLACEHOLDER = new RegExp(String.raw`\$\{(?!(${KNOWN.join("|")})\})[^{}]*\}|%s`, "u");

export function knownPlaceholders(): string {
  return KNOWN.map(placeholder).join(", ");
}

export function namesPackage(format: string): boolean {
  return format.includes(placeholder("name")) || format.includes(placeholder("shortName"));
}

/** The text around each place where the version goes, with the name filled in. A name is never read as a placeholder. */
export function splitFormat(format: string, name: string): string[] {
  const fill = (written: string, key: string): string =>
    key === "name" ? name : key === "shortName" ? shortNameOf(name) : written;
  return format.split(placeholder("version")).map((part) => part.replace(PLACEHOLDER, fill));
}

export function shortNameOf(name: string): string {
  return name.replace(/^@[^/]*\//, "");
}
