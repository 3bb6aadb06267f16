// The commands that undo a rollback. They are npm's, which every user of Node has, whatever the package's own manager.
import { expected } from "../errors";
import { describePublisher } from "../managers/publisher";
import { scopeOf } from "../managers/release";
import type { Values } from "../managers/values";
import type { Project } from "../packages/project";
import { enclosingPackage } from "../packages/references";
import type { Registry } from "../registry/registry";
import { HIDDEN } from "../text/hidden";
import type { Member } from "./members";
import type { Change } from "./writes";

/** Nothing for a change that was not sent. */
export function undoOf({ member, step, sent }: Change, flags: readonly string[]): string[] {
  if (sent.length === 0) return [];
  const specifier = `${member.publisher.name}@${sent.join(" || ")}`;
  const words = step === "dist-tag" ? ["dist-tag", "add", specifier, "latest"] : ["deprecate", specifier, ""];
  return [["npm", ...words, ...flags].map(quoted).join(" ")];
}

/** The fewest flags with which npm, started where this process was, is logged in to the package's registry. */
export async function npmFlagsFor(registry: Registry, project: Project, member: Member): Promise<string[]> {
  const { name, location, publish } = member.publisher;
  const { registry: url, isPublic } = member.destination;
  const enclosing = enclosingPackage({ ...project, cwd: process.cwd() });
  const here = (enclosing?.workspace ?? enclosing)?.path ?? process.cwd();

  async function reaches(path: string, publishConfig: Values): Promise<boolean> {
    const npm = describePublisher({ manager: "npm", path, rootPath: path }, { name, publishConfig }, undefined);
    try {
      const to = await registry.destination(npm);
      return (to.registry === url || (to.isPublic && isPublic)) && !(await registry.isLoggedOut(npm));
    } catch (error) {
      if (expected(error).code === "interrupted") throw error;
      return false;
    }
  }

  const prefix = `--prefix=${location.rootPath}`;
  if (await reaches(here, {})) return [];
  if (await reaches(location.rootPath, {})) return [prefix];
  // A scope's registry beats --registry.
  const key = name.startsWith("@") ? `${scopeOf(name)}:registry` : "registry";
  // The path may hold a token, unless it is published with the manifest.
  const isOpen = url === `${new URL(url).origin}/` || JSON.stringify(publish.publishConfig).includes(url.slice(0, -1));
  const flag = `--${key}=${isOpen ? url : `${new URL(url).origin}/${HIDDEN}`}`;
  const needsPrefix = !(await reaches(here, { [key]: url })) && (await reaches(location.rootPath, { [key]: url }));
  return needsPrefix ? [prefix, flag] : [flag];
}

function quoted(word: string): string {
  if (/^[\w@/.:=+-]+$/.test(word)) return word;
  // Double quotes are the only ones that every shell knows, but a POSIX shell expands some characters inside them.
  return process.platform === "win32" || !/["$`\\!]/.test(word) ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
