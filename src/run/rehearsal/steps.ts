import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../../errors";
import { isObject } from "../../files/json";
import { writeFile } from "../../files/write";
import type { ManagerName } from "../../packages/manager";
import { isPublishable } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { Change } from "../../plan/update";
import { parseVersion } from "../../plan/version";
import { explainInstallFailure, packCommand } from "../../tools/managers";
import { describeCommand } from "../../tools/shell";
import { contentOf } from "../../tools/tarball";
import type { Batch } from "../batches";
import { isSome } from "../context";
import { applyEdits, type Edit, rangeEdits, versionEdits } from "../edits";
import { type Place, packingManager, variablesOf } from "../places";
import { installFor } from "../steps/install";
import { scriptFor } from "../steps/script";
import { withTarballs } from "./overrides";
import type { Part } from "./parts";
import type { Stage } from "./stage";

/** A part drops out at its own failure, or at that of one it waits for. The other members of its batch go on. */
export async function rehearseBatch(stage: Stage, batch: Batch): Promise<void> {
  const parts = batch.ids.flatMap((id) => stage.parts[id] ?? []);
  const each = async (step: (part: Part) => Promise<void>): Promise<void> => {
    for (const part of parts) if (stage.goesOn(part)) await step(part);
  };
  await each((part) => save(stage, batch, part));
  await install(
    stage,
    batch,
    parts.filter((part) => stage.goesOn(part)),
  );
  await each((part) => runScript(stage, batch, part, "build"));
  await each(async (part) => {
    if (part.planned) await runScript(stage, batch, part, "test");
    if (stage.goesOn(part)) await pack(stage, batch, part);
  });
}

async function save(stage: Stage, batch: Batch, part: Part): Promise<void> {
  stage.restore(stage.placeOf(part.pkg));
  const edits = editsFor(stage, part);
  const files = [...new Set(edits.map(({ file }) => file))];
  if (files.length > 0) {
    await stage.take(batch, [part], "save", `write a copy of ${files.join(", ")}`, async () => {
      const { fileOf } = stage.scratch;
      for (const [file, content] of applyEdits(edits, fileOf)) writeFile(fileOf(file), content);
    });
  }
  stage.saved.add(part.id);
}

/** A linked range moves together with its target's version, so that the workspace can be installed at any time. */
function editsFor(stage: Stage, part: Part): Edit[] {
  const isNew = ({ version }: Part): boolean => version !== null;
  const isDue = ({ linked, target }: Change): boolean =>
    !linked ||
    stage.parts.every((other) => other.pkg.directory !== target || !isNew(other) || stage.saved.has(other.id));
  const isOnThis = ({ linked, target }: Change): boolean => linked && target === part.pkg.directory;
  const editsOf = (owner: Part, wanted: (change: Change) => boolean): Edit[] =>
    owner.changes.filter(wanted).flatMap((change) => rangeEdits(owner, change));
  const siblings = isNew(part) ? stage.parts.flatMap((other) => editsOf(other, isOnThis)) : [];
  return [...versionEdits(part), ...editsOf(part, isDue), ...siblings];
}

async function install(stage: Stage, batch: Batch, members: readonly Part[]): Promise<void> {
  const commandOf = ({ pkg }: Part): string | undefined => stage.placeOf(pkg).settings.shellCommands.install;
  for (const custom of new Set(members.map(commandOf))) {
    const parts = members.filter((part) => commandOf(part) === custom && stage.goesOn(part));
    if (isOff(custom) || !isSome(parts)) continue;

    const place = stage.copyOf(parts[0]);
    const { site } = place;
    const variables = variablesOf(parts[0], site.rootPath);
    const command = stage.confined(await installFor(place, variables, stage.fresh, stage.session.host));
    await stage.take(batch, parts, "install", describeCommand(command), (job) =>
      withTarballs(stage, stage.placeOf(parts[0].pkg), members, async () => {
        const result = await job.attempt(command, { cwd: site.rootPath });
        if (result.ok) return;
        const cause = explainInstallFailure(site.manager, result.stdout + result.stderr, []);
        throw job.failure(command, result, cause?.kind === "age-gate" ? cause.hint : undefined);
      }),
    );
  }
}

async function runScript(stage: Stage, batch: Batch, part: Part, step: "build" | "test"): Promise<void> {
  const place = stage.copyOf(part);
  const command = part.followUp ? undefined : scriptFor(place, step, variablesOf(part, place.pkg.path));
  if (!command) return;
  await stage.take(batch, [part], step, describeCommand(command), (job) =>
    job.run(stage.confined(command), { cwd: place.pkg.path }),
  );
}

async function pack(stage: Stage, batch: Batch, part: Part): Promise<void> {
  const { name } = part.pkg;
  const version = parseVersion(part.standsIn ? part.pkg.version : part.version);
  if (name === null || !version || !isPublishable(part.pkg)) return;

  const place = stage.copyOf(part);
  const destination = join(stage.scratch.tarballs, String(part.id));
  const command = packCommand(packerOf(place), destination);
  await stage.take(batch, [part], "pack", describeCommand(command), async (job) => {
    mkdirSync(destination, { recursive: true });
    await job.run(stage.confined(command), { cwd: place.pkg.path });
    const [path] = readdirSync(destination).map((file) => join(destination, file));
    const manifest = path === undefined ? undefined : contentOf(readFileSync(path))?.get("package.json");
    if (path === undefined || !isObject(manifest))
      throw new PropagateError(
        "step-failed",
        "It left no tarball with a manifest.",
        "Run that command in the package.",
      );
    stage.tarballs.set(part.id, { name, version, path, manifest });
  });
}

/**
 * The manager whose tarball would be published, as each makes its own of one directory. Where none would, and nothing
 * was installed, npm is the one that needs no install to pack.
 */
function packerOf(place: Place): ManagerName {
  const { manager, rootPath } = place.site;
  const isInstalled = ["node_modules", ".pnp.cjs"].some((file) => existsSync(join(rootPath, file)));
  return packingManager(place) ?? (isInstalled ? manager : "npm");
}
