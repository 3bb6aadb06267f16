import { expect, test } from "vitest";
import { useProject, versionNamed } from "../../managers/project.mjs";
import { MANAGERS, useRegistry } from "../../support/index.mjs";

const registry = useRegistry();

test.each([
  ["npm", ".npmrc", "save=false"],
  ["npm", ".npmrc", "package-lock=false"],
  ["npm", ".npmrc", "package-lock-only=true"],
  ["npm 10", ".npmrc", "save=false"],
  ["npm 12", ".npmrc", "save=false"],
  ["pnpm 10", ".npmrc", "lockfile=false"],
  ["pnpm 10", ".npmrc", "package-lock=false"],
  ["pnpm 10", "pnpm-workspace.yaml", "lockfile: false"],
  ["pnpm 11", "pnpm-workspace.yaml", "lockfile: false"],
  ["pnpm 12", "pnpm-workspace.yaml", "lockfile: false"],
  ["Yarn 1", ".yarnrc", "--install.pure-lockfile true"],
  ["Yarn 1", ".yarnrc", "--frozen-lockfile true"],
  ["Yarn 1", ".yarnrc", "--install.no-lockfile true"],
])("%s updates the lockfile and the packages although %s says %j", async (title, file, setting) => {
  const version = versionNamed(title);
  const { sandbox, location, managers, runAll, save } = await useProject(registry, version);
  for (const one of ["1.0.0", "1.0.1"]) await registry.seed({ name: "core", version: one });
  save({ dependencies: { core: "1.0.0" } });
  await runAll([await managers.install(location, { fresh: [] })]);

  save({ dependencies: { core: "1.0.1" } }, { [file]: `${setting}\n` });
  managers.settings.forget({ location });
  await runAll([await managers.install(location, { fresh: [], noNewLockfile: true })]);
  expect(sandbox.read(MANAGERS[version.tool].lockfile)).toMatch(/core[-@]1\.0\.1/);
  expect(sandbox.readJson("node_modules/core/package.json").version).toBe("1.0.1");
});
