import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { classifyInstallFailure } from "../../../src/managers/install-failure";
import { scriptCommand } from "../../../src/managers/scripts";
import { useProject, VERSIONS } from "../../managers/project.mjs";
import { MANAGERS, manage, useRegistry } from "../../support/index.mjs";

const registry = useRegistry();

const CI = { env: { CI: "true", NODE_ENV: "production" } };

/** Each is a day long, and exempts the package `trusted-a`. Yarn 4 has its gate by default. */
const GATES = {
  npm: { ".npmrc": "min-release-age=1\nmin-release-age-exclude[]=trusted-{a..b}\n" },
  pnpm: { "pnpm-workspace.yaml": "minimumReleaseAge: 1440\nminimumReleaseAgeExclude: [core@0.1.0, trusted-*]\n" },
  "yarn-berry": { ".yarnrc.yml": 'npmPreapprovedPackages: ["trusted-{a,b}"]\n' },
  bun: { "bunfig.toml": '[install]\nminimumReleaseAge = 86400\nminimumReleaseAgeExcludes = ["trusted-a"]\n' },
};

/** The oldest and the newest npm stand for the one between them, but for the gate, which the oldest lacks. */
const isBetween = (title) => title === "npm 11";

describe.each(VERSIONS.map((version) => [version.title, version]))("%s", (title, version) => {
  const { manager, tool } = version;
  const { lockfile } = MANAGERS[tool];
  const classify = ({ stdout, stderr }, fresh) => classifyInstallFailure(manager, stdout + stderr, fresh);

  if (!isBetween(title))
    test("an install in CI lags only while a fresh version is what it lacks, then passes a cached document", async () => {
      const { proxy, sandbox, install, save } = await useProject(registry, version, CI);
      const fresh = [{ name: "@org/core", version: "1.0.1" }];
      const failure = async (range) => {
        save({ devDependencies: { "@org/core": range } });
        const result = await install({ fresh });
        expect(result.ok).toBe(false);
        return classify(result, fresh);
      };
      proxy.cacheDocuments();
      sandbox.write({ ".npmrc": "prefer-offline=true\n" });
      expect(await failure("^1.0.0")).toEqual({ kind: "lagging", release: fresh[0] });

      await registry.seed({ name: "@org/core", version: "1.0.0" });
      expect(await install()).toMatchObject({ ok: true });
      expect(await failure("^9")).toBeUndefined();
      expect(await failure("^1.0.1")).toMatchObject({ kind: "lagging" });

      await registry.seed(fresh[0], { fresh: true });
      proxy.fail(404, { times: Infinity, match: ({ kind }) => kind === "tarball" });
      expect(await failure("^1.0.1")).toMatchObject({ kind: "lagging" });
      proxy.behave();
      expect(await install({ fresh })).toMatchObject({ ok: true });
      expect(sandbox.read(lockfile)).toMatch(/core(-|@|@npm:)1\.0\.1/);
      expect(sandbox.exists(manager === "yarn-berry" ? ".pnp.cjs" : "node_modules/@org/core")).toBe(true);
    });

  test.runIf(GATES[manager] && title !== "npm 10")(
    "a release-age gate lets through the fresh versions and the user's own, and no other",
    async () => {
      const { sandbox, managers, location, install, save } = await useProject(registry, version, CI);
      const fresh = ["core", "*", "unused"].map((name) => ({ name, version: "1.0.0" }));
      for (const name of ["core", "trusted-a", "stranger"])
        await registry.seed({ name, version: "1.0.0" }, { fresh: true });
      save({ dependencies: { core: "^1.0.0", "trusted-a": "^1.0.0", stranger: "^1.0.0" } }, GATES[manager]);
      const refused = await install({ fresh });
      expect(refused.stdout + refused.stderr).toContain("stranger");
      expect(classify(refused, fresh)).toMatchObject({ kind: "age-gate" });

      save({ dependencies: { core: "^1.0.0", "trusted-a": "^1.0.0" } });
      expect(await install({ fresh })).toMatchObject({ ok: true });
      const notice = await managers.afterInstall(location, fresh);
      const [[file, text]] = Object.entries(GATES[manager]);
      const keepsExemptions = /pnpm 1[12]/.test(title);
      expect(sandbox.read(file)).toBe(keepsExemptions ? text.replace("*]", '*, "core@1.0.0"]') : text);
      expect(notice).toEqual(keepsExemptions ? expect.stringContaining("core@1.0.0") : undefined);
      await manage(sandbox, tool, "frozenInstall", ".");
    },
  );

  if (!isBetween(title) && title !== "pnpm 11")
    test("a package without a lockfile gets none that is not named for removal, and its scripts install nothing", async () => {
      const { proxy, sandbox, managers, location, run, runAll, save } = await useProject(registry, version, CI);
      await registry.seed({ name: "core", version: "1.0.0" });
      save({ dependencies: { core: "^1.0.0" }, scripts: { build: "echo built" } });
      const install = await managers.install(location, { fresh: [], noNewLockfile: true });
      await runAll([install]);
      proxy.requests.length = 0;
      const build = await run({ command: scriptCommand(manager, "build"), cwd: sandbox.root });
      expect(build.stdout).toMatch(/^built$/m);
      expect(proxy.requests).toEqual([]);
      const lockfiles = readdirSync(sandbox.root).filter((file) => /lock/.test(file));
      expect(lockfiles.map((file) => sandbox.path(file))).toEqual(install.temporaryFiles);
      expect(lockfiles).toEqual(manager === "yarn-berry" ? ["yarn.lock"] : []);
    });
});
