// The key `repositories` has `--pull` create directories and start git, so both of its sides are held to narrow forms.
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: no path or address can hold one
import { posix } from "node:path";
import { PropagateError } from "../errors";
import { type ConfigPath, mapOf, refined, textMatching } from "./readers";

/** The name of a directory that a scan can enter, and that means the same on every system. */
const NAME = String.raw`(?![\s.~]|node_modules([\\/]|$))[^\\/:*?"<>|\u0000-\u001f]+(?<![\s.])`;
const DIRECTORY = new RegExp(String.raw`^(\.[\\/]|(\.\.[\\/])*)${NAME}([\\/]${NAME})*[\\/]?$`, "u");
/** Git's transport `ext` runs a command, and `fd` waits on a file descriptor. */
const ADDRESS = /^(?![\s-]|([eE][xX][tT]|[fF][dD]):(:|\/\/))[^\u0000-\u001f]+(?<!\s)$/u;

export const repositories = refined(
  mapOf(
    textMatching('an address for git clone, such as "git@example.com:team/core.git"', ADDRESS),
    textMatching('keyed by directories below or beside the root, such as "./core" or "../site"', DIRECTORY),
  ),
  withLabels,
);

export function canBeListed(directory: string, address: string): boolean {
  return DIRECTORY.test(directory) && ADDRESS.test(address);
}

/** Spells each directory as a plan does. Two that differ only in case are one on many disks. */
function withLabels(listed: Record<string, string>, { label, key }: ConfigPath): Record<string, string> {
  const seen = new Map<string, string>();
  const entries = Object.entries(listed).map(([written, address]) => {
    const path = posix.normalize(written.replaceAll("\\", "/")).replace(/\/$/, "");
    const folded = path.normalize().toLowerCase();
    const earlier = seen.get(folded);
    if (earlier !== undefined) {
      const message = `${label}: "${key}" lists one directory twice, as "${earlier}" and as "${written}".`;
      throw new PropagateError("invalid-config", message, "Keep one of them.");
    }
    seen.set(folded, written);
    return [path.startsWith("../") ? path : `./${path}`, address];
  });
  return Object.fromEntries(entries);
}
