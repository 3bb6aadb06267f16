// Finds the directory that another release tool is set to publish in place of the package's own.
import { join, posix, resolve } from "node:path";
import { within } from "../files/paths";
import { walkScripts } from "../managers/script-calls";
import { textOf, type Values, valuesOf } from "../managers/values";
import { MANIFEST_FILE } from "../packages/manifest";
import { isPublishable, type Package, wholeManifest } from "../packages/package";
import { readData, readSource } from "./data";
import type { Finding, Home } from "./finding";
import { ciStepsOf } from "./workflows";

interface Mention {
  /** Within the home. */
  readonly file: string;
  readonly tool: string;
  /** Absolute. */
  readonly path: string;
}

const RELEASE_DATA = [MANIFEST_FILE, ".releaserc", ".releaserc.json", ".releaserc.yaml", ".releaserc.yml"];
const RELEASE_CODE = [".releaserc", "release.config"].flatMap((name) =>
  ["js", "cjs", "mjs", "ts"].map((extension) => `${name}.${extension}`),
);
/** With these, each member is released by the settings at the root. */
const FOR_MEMBERS = /multi-semantic-release|semantic-release-monorepo/;
const NX_TARGET = "nx-release-publish";

export function findPublishDirectories(home: Home): Finding[] {
  const lerna = lernaContents(home);
  return home.packages.filter(isPublishable).flatMap((pkg): Finding[] => {
    if (textOf(valuesOf(wholeManifest(pkg).publishConfig).directory) !== undefined) return [];
    const all = [
      ...pkgRoots(home, pkg),
      ...nxRoots(home, pkg),
      ...lerna.flatMap(([file, contents]) =>
        pkg.path === home.path && home.packages.length > 1
          ? []
          : { file, tool: "lerna", path: resolve(pkg.path, contents) },
      ),
    ];
    // A package's own directory, or another's, needs no setting.
    const first = all.find(({ path }) => !home.packages.some((other) => other.path === path));
    if (!first) return [];
    const publishDirectory = within(pkg.path, first.path);
    const isSure = all.every(({ path }) => path === first.path) && !/[${}%]/.test(publishDirectory);
    return [
      {
        kind: "publishDirectory",
        packages: [pkg],
        settings: { publishDirectory },
        file: `${home.directory}/${first.file}`,
        says: `has ${first.tool} publish ${publishDirectory}${isSure ? "" : ", or perhaps another directory"}`,
        isSure,
      },
    ];
  });
}

function pkgRoots(home: Home, pkg: Package): Mention[] {
  const own = within(home.path, pkg.path);
  const inherits = (): boolean => FOR_MEMBERS.test(readSource(home, MANIFEST_FILE));
  const mentionsIn = (directory: string): Mention[] =>
    [...RELEASE_DATA, ...RELEASE_CODE].flatMap((name) => {
      const file = posix.join(directory, name);
      const data = RELEASE_DATA.includes(name) ? readData(home, file) : undefined;
      const roots = data
        ? pkgRootsIn(name === MANIFEST_FILE ? valuesOf(data.release) : data)
        : pkgRootsInCode(readSource(home, file));
      return roots.map((root) => ({ file, tool: "semantic-release", path: resolve(pkg.path, root) }));
    });
  const found = mentionsIn(own);
  return found.length === 0 && own !== "" && inherits() ? mentionsIn("") : found;
}

/** A plugin is a name, a pair of a name and options, or options with a `path`. Options at the top apply to every plugin. */
function pkgRootsIn(config: Values): string[] {
  const options = [config.plugins, config.publish].flat().flatMap((plugin): Values[] => {
    const [name, own] = Array.isArray(plugin) ? plugin : [valuesOf(plugin).path, plugin];
    return /npm|yarn/.test(String(name)) && valuesOf(own).npmPublish !== false ? [valuesOf(own)] : [];
  });
  const roots = options.flatMap(({ pkgRoot }) => textOf(pkgRoot) ?? []);
  return roots.length > 0 ? roots : [textOf(config.pkgRoot) ?? []].flat();
}

/** The code is not run, so only a directory that is written out is found. */
function pkgRootsInCode(code: string): string[] {
  const uncommented = code.replace(/^\s*\/\/.*|^\s*\/\*[\s\S]*?\*\//gm, "");
  return [...uncommented.matchAll(/\bpkgRoot["']?\s*:\s*(["'`])([^"'`\n]+)\1/g)].flatMap(({ 2: root, index }) => {
    const options = uncommented.slice(uncommented.lastIndexOf("{", index), uncommented.indexOf("}", index));
    return /npmPublish["']?\s*:\s*false/.test(options) ? [] : (root ?? []);
  });
}

/** A project's own target wins over the workspace's defaults. Either is relative to the workspace. */
function nxRoots(home: Home, pkg: Package): Mention[] {
  if (readSource(home, "nx.json") === "") return [];
  const directory = within(home.path, pkg.path);
  const projectFile = posix.join(directory, "project.json");
  const [project, inManifest] = [readData(home, projectFile), valuesOf(wholeManifest(pkg).nx)];
  const name = textOf(project.name) ?? textOf(inManifest.name) ?? pkg.name ?? "";
  const sources = [
    [projectFile, project.targets],
    [posix.join(directory, MANIFEST_FILE), inManifest.targets],
    ["nx.json", readData(home, "nx.json").targetDefaults],
  ] as const;
  const mentions = sources.flatMap(([file, targets]) => {
    const target = valuesOf(targets)[NX_TARGET] ?? valuesOf(targets)["@nx/js:release-publish"];
    const root = textOf(valuesOf(valuesOf(target).options).packageRoot)
      ?.replaceAll("{workspaceRoot}", ".")
      .replaceAll("{projectRoot}", () => directory || ".")
      .replaceAll("{projectName}", () => name);
    return root === undefined ? [] : { file, tool: "Nx", path: join(home.path, root) };
  });
  return mentions.slice(0, 1);
}

/** Each with the file that names it: lerna's settings, or a command line in a script or a workflow. */
function lernaContents(home: Home): [file: string, contents: string][] {
  if (readSource(home, "lerna.json") === "") return [];
  const scripts = valuesOf(readData(home, MANIFEST_FILE).scripts);
  const lines = [
    ...Object.values(scripts).map((run) => ({ file: MANIFEST_FILE, run })),
    ...ciStepsOf(home).map(({ file, run }) => ({ file, run })),
  ];
  const flags = lines.flatMap(({ file, run }) =>
    walkScripts(run, {}).flatMap(({ program, args }): [string, string][] => {
      const words = program === "lerna" ? args.flatMap(({ text }) => text.split("=")) : [];
      const contents = words.find((_, at) => words[at - 1] === "--contents");
      return contents !== undefined && words.includes("publish") ? [[file, contents]] : [];
    }),
  );
  const settings = readData(home, "lerna.json");
  const contents = textOf(valuesOf(valuesOf(settings.command).publish).contents ?? settings.contents);
  return flags.length > 0 || contents === undefined ? flags : [["lerna.json", contents]];
}
