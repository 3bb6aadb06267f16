import { execFile } from "node:child_process";
import { cpSync, existsSync, lstatSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { remove, temporaryDirectory, writeTree } from "../support/files.mjs";
import { createFamily, PROJECT, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();
const area = temporaryDirectory("package");
const [source, consumer] = [join(area, "source"), join(area, "consumer")];
let tarball;

/** Outside any sandbox, as an install needs this machine's registry. What `npm test` says of the checkout is dropped. */
async function onMachine(command, args, cwd) {
  const variables = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(config_)?(local_)?prefix|NODE_ENV)$/.test(name),
  );
  const { stdout } = await promisify(execFile)(command, args, { cwd, env: Object.fromEntries(variables) });
  return stdout;
}

function install(directory, ...args) {
  writeTree(directory, { "package.json": { private: true } });
  return onMachine("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...args], directory);
}

async function expectToPlanExample(command) {
  const sandbox = await useSandbox();
  sandbox.copyFixture("example");
  const { updates } = JSON.parse(await sandbox.exec(command, ["freddie", "--dry-run", "--json"]));
  expect(updates.map(({ directory }) => directory)).toEqual([
    "./freddie",
    "./erica",
    "./chuck",
    "./bernard",
    "./alice",
  ]);
}

// Packing builds, so it happens in a copy: other tests are running the checkout's own build.
beforeAll(async () => {
  const files = await onMachine(
    "git",
    ["ls-files", "-z", "--cached", "--others", "--exclude-standard", "--exclude=node_modules"],
    PROJECT,
  );
  for (const file of files.split("\0").filter((file) => file && existsSync(join(PROJECT, file))))
    cpSync(join(PROJECT, file), join(source, file));
  const identity = ["-c", "user.name=Tester", "-c", "user.email=tester@example.invalid", "-c", "commit.gpgSign=false"];
  for (const args of [["init"], ["add", "--all"], [...identity, "commit", "--no-verify", "--message=Start"]])
    await onMachine("git", args, source);

  symlinkSync(join(PROJECT, "node_modules"), join(source, "node_modules"));
  const packed = await onMachine("npm", ["pack", `--pack-destination=${area}`], source);
  tarball = join(area, packed.trim().split("\n").at(-1));
  await install(consumer, tarball);
});
afterAll(() => remove(area));

test("installed from its tarball, it plans the example", () =>
  expectToPlanExample(join(consumer, "node_modules/.bin/propagate")));

test("installed globally from its tarball, it plans the example", async () => {
  const prefix = join(area, "global");
  mkdirSync(prefix);
  await install(join(area, "elsewhere"), "--global", `--prefix=${prefix}`, tarball);
  await expectToPlanExample(join(prefix, "bin/propagate"));
});

test("installed from a git URL, it builds itself and plans the example", async () => {
  await install(join(area, "from-git"), `git+${pathToFileURL(source)}`);
  await expectToPlanExample(join(area, "from-git/node_modules/.bin/propagate"));
});

test("installed, it is under 40 packages and 5 MB", async () => {
  const [, ...packages] = (await onMachine("npm", ["ls", "--all", "--parseable"], consumer)).trim().split("\n");
  const modules = join(consumer, "node_modules");
  const files = readdirSync(modules, { recursive: true }).map((file) => lstatSync(join(modules, file)));
  expect(packages.length).toBeLessThan(40);
  expect(files.reduce((bytes, stats) => bytes + (stats.isFile() ? stats.size : 0), 0)).toBeLessThan(5e6);
});

const PROGRAM = `import { type Plan, plan, PropagateError, type RunEvent, run, type Summary } from "propagate";

async function main(): Promise<void> {
  const refusal = await plan({ origins: ["nobody"] }).catch((error: unknown) => error instanceof PropagateError && error.code);
  // @ts-expect-error
  const misuse = await plan({ origins: ["core"], cascade: "sometimes" }).catch((error: PropagateError) => error.code);
  const planned: Plan = await plan({ origins: ["core"], bump: "minor" });
  const events: RunEvent[] = [];
  const summary: Summary = await run(planned, { onEvent: (event) => events.push(event) });
  const steps = events.flatMap((event) => (event.type === "step-started" && event.name === "core" ? [event.step] : []));
  const published = summary.published.map(({ name, version }) => name + "@" + version);
  console.log(JSON.stringify({ refusal, misuse, steps, published }));
}
main();
`;

test.each([
  ["an ES module", "main.mts", "main.mjs"],
  ["CommonJS", "main.cts", "main.cjs"],
])(
  "a strict TypeScript program, as %s, type-checks and releases while the library prints nothing",
  async (_, file, built) => {
    const sandbox = await useSandbox({ registry });
    await createFamily(sandbox, { core: {}, app: { private: true, dependencies: { core: "^1.0.0" } } });
    const compilerOptions = {
      strict: true,
      exactOptionalPropertyTypes: true,
      skipLibCheck: false,
      module: "node16",
      target: "es2022",
      types: [],
    };
    writeTree(consumer, { [file]: PROGRAM, "tsconfig.json": { compilerOptions, files: [file] } });
    await sandbox.exec("node", [join(PROJECT, "node_modules/typescript/bin/tsc"), "--project", consumer]);

    const { code, stdout, stderr } = await sandbox.run("node", [join(consumer, built)]);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(JSON.parse(stdout)).toEqual({
      refusal: "unknown-package",
      misuse: "usage",
      steps: expect.arrayContaining(["save", "install", "git", "publish"]),
      published: ["core@1.1.0"],
    });
    expect(await registry.versions("core")).toEqual(["1.0.0", "1.1.0"]);
  },
);
