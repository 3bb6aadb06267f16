export interface Release {
  readonly name: string;
  readonly version: string;
}

/** Whether a manager takes this for one package on a registry, and never for an option, a pattern, a path or a repository. */
export function isPlainName(name: string): boolean {
  return /^(@[\w.~-]+\/[\w.~-]+|[a-z\d][\w.~-]*(?<!\.tgz|\.tar|\.tar\.gz))$/i.test(name);
}

/** Whether a manager takes this for one version, and never for a range or a tag. */
export function isPlainVersion(version: string): boolean {
  return /^v?\d+\.\d+\.\d+([-+][\da-z.+-]+)?$/i.test(version);
}

export function scopeOf(name: string): string | undefined {
  return /^@[^/]+/.exec(name)?.[0];
}

export function specifierOf({ name, version }: Release): string {
  return `${name}@${version}`;
}

/** A registry drops a leading `v` and build metadata. */
export function asListed(version: string): string {
  return version.replace(/^v|\+.*/gi, "");
}
