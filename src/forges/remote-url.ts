/** The parts of a remote's URL. It holds no credentials. */
export interface Remote {
  readonly protocol: "http" | "https" | "ssh" | "git";
  /** In lower case. */
  readonly hostname: string;
  readonly port: string;
  /** As it is written. That may be an alias, and ssh tells aliases apart by their case. */
  readonly writtenHost: string;
  readonly segments: readonly string[];
}

const SCHEME = /^(https?|ssh|git|git\+ssh|ssh\+git):\/\//i;
/** `user@host:path`. One letter before the colon is a drive of Windows, and two colons name a remote helper. */
const SCP_LIKE = /^(?:[^/\\:]*@)?(\[[\da-f:]+\]|[\w.-]{2,}):(?!:|\/\/)(.+)$/i;
/** The scheme, the login and the rest. A password may have an `@` or a `/` that should have been escaped. */
const URL_PARTS = /\b([a-z][a-z+]{1,20}:\/\/)([^\s/]*@|[^\s/:[]*:(?!\d*\/)[^\s@]*@)?([^\s"']*)/gi;
const USUAL_PORTS = { http: "80", https: "443", ssh: "22", git: "22" };

/** Nothing for a local path. */
export function parseRemote(remoteUrl: string): Remote | undefined {
  const [, scpHost, scpPath] = SCP_LIKE.exec(remoteUrl) ?? [];
  if (scpHost === undefined && !SCHEME.test(remoteUrl)) return undefined;
  try {
    const url = new URL(scpHost === undefined ? remoteUrl : `ssh://${scpHost}/${scpPath}`);
    const protocol = (["http", "https", "git"] as const).find((one) => url.protocol === `${one}:`) ?? "ssh";
    const path = decodeURIComponent(url.pathname).replace(/\.git\/*$/, "");
    const segments = path.split("/").filter(Boolean);
    if (segments.some((segment) => /^\.\.?$/.test(segment))) return undefined;
    // Only an HTTP URL has its host brought into one spelling.
    const { hostname } = new URL(`https://${url.hostname}`);
    return { protocol, hostname, port: url.port || USUAL_PORTS[protocol], writtenHost: url.hostname, segments };
  } catch {
    return undefined;
  }
}

/** Takes the login and the query out of each URL in a text. Only ssh keeps its user, which is never a token. */
export function withoutCredentials(text: string): string {
  return text.replace(URL_PARTS, (_, scheme: string, login = "", rest: string) => {
    const [user] = /ssh/i.test(scheme) ? login.split(/[:@]/) : [];
    return `${scheme}${user ? `${user}@` : ""}${/^https?:/i.test(scheme) ? rest.replace(/[?#].*/, "") : rest}`;
  });
}
