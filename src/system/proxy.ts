export interface Proxies {
  readonly httpProxy: string | undefined;
  readonly httpsProxy: string | undefined;
  /** Hosts and domains that are reached directly. */
  readonly noProxy: readonly string[];
}

/** The entries of a `no_proxy` variable or setting. */
export function noProxyEntries(list: string | undefined): string[] {
  return list?.split(/[\s,]+/).filter(Boolean) ?? [];
}

/** The proxy for one URL, if it takes one. */
export function proxyFor(url: URL, { httpProxy, httpsProxy, noProxy }: Proxies): string | undefined {
  const isSecure = url.protocol === "https:";
  const port = url.port || (isSecure ? "443" : "80");
  const isListed = noProxy.some((entry) => {
    const [, domain = "", listedPort = port] = /^\*?\.?(.*?)(?::(\d+))?$/.exec(entry.toLowerCase()) ?? [];
    return entry === "*" || (listedPort === port && `.${url.hostname}`.endsWith(`.${domain}`));
  });
  const proxy = isSecure ? httpsProxy : httpProxy;
  if (isListed || proxy === undefined) return undefined;
  return proxy.includes("://") ? proxy : `http://${proxy}`;
}
