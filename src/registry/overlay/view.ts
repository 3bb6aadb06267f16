import { stat } from "node:fs/promises";
import { isObject } from "../../files/json";
import { type Release, scopeOf } from "../../managers/release";
import { parsed, type Values } from "../../managers/values";
import { escapeName } from "../client";
import { type Addresses, createAddresses, decoded } from "./addresses";
import { predictUrl, usualPathOf, withPacked, withTarballUrls } from "./document";
import type { Download } from "./downloads";
import type { Packed } from "./packed";
import type { Reply, Route } from "./routes";
import { type Handler, type OverlayReply, refusal } from "./server";

/** A packed version that the install looked up, downloaded or has in its lockfile. */
export interface ServedRelease extends Release {
  readonly integrity: string;
  /** Where the registry is expected to keep it. */
  readonly url: string;
}

export interface RegistryFailure {
  /** The package's name, or the file name of its tarball. */
  readonly subject: string;
  readonly detail: string;
}

/** One registry as one install sees it: what is published there, and the packed tarballs. */
export interface View {
  readonly route: Route;
  readonly url: string;
  readonly addresses: Addresses;
  readonly answer: Handler;
  /** Takes the lockfile's text, since a manager asks for nothing that it finds locked and in its cache. */
  served(locked: string): ServedRelease[];
  /** The URLs of the tarballs that were asked for. */
  readonly downloads: readonly string[];
  /** By subject. A request that succeeded when it was repeated is not listed. */
  readonly failures: ReadonlyMap<string, RegistryFailure>;
}

const PACKAGE_NAME = /^(@[^/?]+\/)?[^/?@.][^/?]*$/;
const JSON_TYPE = "application/json";

export function createView(url: string, route: Route, download: Download, scratch: boolean): View {
  const { registry, written, packed } = route;
  const addresses = createAddresses(url, registry, written);
  const predicted = new Map<Packed, string>();
  const downloads: string[] = [];
  const failures = new Map<string, RegistryFailure>();
  const asWritten = (real: string): string =>
    real.startsWith(registry) ? written + real.slice(registry.length) : real;

  function noted(subject: string, reply: Reply): Reply {
    if (reply.kind === "failed") failures.set(subject, { subject, detail: reply.detail });
    else failures.delete(subject);
    return reply;
  }

  async function answerDocument(name: string, accept = JSON_TYPE): Promise<OverlayReply> {
    const reply = await route.get(registry + escapeName(name), scopeOf(name), accept);
    const value = reply.kind === "found" ? parsed(reply.body.toString()) : undefined;
    const published: Values | undefined = isObject(value) ? value : undefined;
    const detail = `${new URL(registry).host} answered with something other than JSON`;
    const outcome = noted(name, reply.kind === "found" && !published ? { kind: "failed", detail } : reply);

    const added = packed.filter((tarball) => tarball.name === name);
    for (const tarball of added) predicted.set(tarball, predictUrl(tarball, published, registry));
    if (outcome.kind === "failed" && !scratch) return passOn(outcome);
    const document = added.length > 0 ? withPacked(published, added, registry) : published;
    if (document === undefined) return passOn(outcome);
    const isOurs = (real: string): boolean => added.some((tarball) => predicted.get(tarball) === real);
    const move = (real: string): string =>
      route.keepsUrls || !(addresses.covers(real) || isOurs(real)) ? real : addresses.toOverlay(asWritten(real));
    return { status: 200, body: JSON.stringify(withTarballUrls(document, move)) };
  }

  async function answerTarball(requested: string): Promise<OverlayReply> {
    downloads.push(requested);
    const path = decoded(requested.slice(url.length));
    for (const tarball of packed.filter(({ name }) => path.includes(name.replace(/^@.*\//, "")))) {
      // A lockfile can lead here without a look at the document, which tells the tarball's URL.
      if (!predicted.has(tarball) && path.includes(tarball.version)) await answerDocument(tarball.name);
      const urls = [registry + usualPathOf(tarball), predicted.get(tarball) ?? []].flat();
      if (urls.some((real) => addresses.standsFor(requested, asWritten(real))))
        return { status: 200, body: { file: tarball.file, size: (await stat(tarball.file)).size } };
    }
    const target = addresses.toRegistry(requested);
    if (target === undefined) return passOn({ kind: "missing" });
    return passOn(noted(path.replace(/\?.*/, "").replace(/.*\//, ""), await download(route, target)));
  }

  function answer(requested: string, accept: string | undefined): Promise<OverlayReply> {
    const path = decoded(requested.slice(url.length));
    if (PACKAGE_NAME.test(path) && !path.startsWith("-")) return answerDocument(path, accept);
    return answerTarball(requested);
  }

  function served(locked: string): ServedRelease[] {
    return packed
      .filter((tarball) => predicted.has(tarball) || locked.includes(tarball.integrity))
      .map((tarball) => {
        const { name, version, integrity } = tarball;
        return { name, version, integrity, url: predicted.get(tarball) ?? registry + usualPathOf(tarball) };
      });
  }

  return { route, url, addresses, answer, served, downloads, failures };
}

function passOn(reply: Reply): OverlayReply {
  if (reply.kind === "found") return { status: 200, body: reply.body, cacheable: true };
  if (reply.kind === "missing") return refusal(404, "Not found.");
  return refusal(reply.status ?? 502, `The registry failed: ${reply.detail}.`);
}
