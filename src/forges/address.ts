export type ForgeKind = "github" | "gitlab" | "gitea";

/** The `forges` key of the configuration: the kind of each `host` or `host:port`. */
export type ForgeHosts = Readonly<Record<string, ForgeKind>>;

/** Where a repository is on a forge. It holds no credentials. */
export interface Address {
  readonly kind: ForgeKind;
  /** With its port, when the remote is HTTP and has one. */
  readonly host: string;
  /** The repository's URL in the API, without a final slash. */
  readonly api: string;
}

interface Remote {
  /** The scheme of the API: only a plain HTTP remote has a plain HTTP one. */
  readonly scheme: "http" | "https";
  readonly host: string;
  /** The keys of `forges` that can name it, the closest first. */
  readonly keys: readonly string[];
  readonly segments: readonly string[];
  readonly isHttp: boolean;
}

const PUBLIC_HOSTS: ReadonlyMap<string, ForgeKind> = new Map([
  ["github.com", "github"],
  ["gitlab.com", "gitlab"],
]);
const SCHEME = /^(https?|ssh|git|git\+ssh|ssh\+git):\/\//i;
/** `user@host:path`. One letter before the colon is a drive of Windows, and two colons name a remote helper. */
const SCP_LIKE = /^(?:[^/\\:]*@)?(\[[\da-f:]+\]|[\w.-]{2,}):(?!:|\/\/)(.+)$/i;

/** Nothing for a local path, or for a host whose kind is not known. */
export function addressOf(remoteUrl: string, hosts: ForgeHosts): Address | undefined {
  const remote = parseRemote(remoteUrl);
  if (!remote) return undefined;
  const configured = new Map(Object.entries(hosts).map(([key, kind]) => [key.toLowerCase(), kind]));
  const kind = remote.keys.map((key) => configured.get(key)).find(Boolean) ?? PUBLIC_HOSTS.get(remote.host);
  const api = kind && apiOf(kind, remote);
  return kind && api ? { kind, host: remote.host, api } : undefined;
}

/** Whether a token would be safe from others on its way to that URL. */
export function isPrivate(url: string): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === "https:" || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

function apiOf(kind: ForgeKind, { scheme, host, segments, isHttp }: Remote): string | undefined {
  if (segments.length < 2) return undefined;
  const origin = `${scheme}://${host}`;
  if (kind === "gitlab") return `${origin}/api/v4/projects/${encodeURIComponent(segments.join("/"))}`;

  const encoded = segments.map(encodeURIComponent);
  const [subPath, repository] = [encoded.slice(0, -2), encoded.slice(-2).join("/")];
  // Over ssh, what comes before the owner is a directory of the server and no part of its URLs.
  if (kind === "gitea") return [origin, ...(isHttp ? subPath : []), "api/v1/repos", repository].join("/");
  if (subPath.length > 0) return undefined;
  return `${host === "github.com" ? "https://api.github.com" : `${origin}/api/v3`}/repos/${repository}`;
}

function parseRemote(remoteUrl: string): Remote | undefined {
  const [, scpHost, scpPath] = SCP_LIKE.exec(remoteUrl) ?? [];
  if (scpHost === undefined && !SCHEME.test(remoteUrl)) return undefined;
  try {
    const url = new URL(scpHost === undefined ? remoteUrl : `ssh://${scpHost}/${scpPath}`);
    const isHttp = url.protocol.startsWith("http");
    const scheme = url.protocol === "http:" ? "http" : "https";
    // A URL of another scheme keeps its host as it was written.
    const { host, hostname } = isHttp ? url : new URL(`https://${url.hostname}`);
    const port = url.port || (isHttp ? { http: "80", https: "443" }[scheme] : "22");
    const path = decodeURIComponent(url.pathname).replace(/\.git\/*$/, "");
    const segments = path.split("/").filter(Boolean);
    if (segments.some((segment) => /^\.\.?$/.test(segment))) return undefined;
    return { scheme, host, keys: [`${hostname}:${port}`, hostname], segments, isHttp };
  } catch {
    return undefined;
  }
}
