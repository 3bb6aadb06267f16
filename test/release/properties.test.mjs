import { rmSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { plan, resume, run } from "../../src/index";
import { seeded } from "../support/fuzz.mjs";
import { families, relationsOf } from "../support/graphs.mjs";
import { useSandbox } from "../support/index.mjs";

/** A step fails once if there is a file that says so. The poll is off, so only the scheduler keeps the order. */
const failing = (step) => `if [ -e fail-${step} ]; then rm fail-${step}; exit 1; fi`;
const SHELL_COMMANDS = {
  poll: "",
  install: "",
  git: "",
  build: failing("build"),
  // Records the manifest as it goes out, and those of its siblings, from which a bare range takes its version.
  publish: `${failing("publish")}; echo "[$(for f in package.json ../*/package.json; do tr -d '\\n' <$f; printf ,; done)0]" >>"$PUBLISHED"`,
};

const scenario = fc.record({
  family: fc.boolean().chain((cyclic) => families({ cyclic, largest: 7, workspaces: 2 })),
  answers: fc.array(fc.constantFrom(...Array(10).fill("yes"), "no", "no", "all", "quit"), {
    maxLength: 20,
    size: "max",
  }),
  failures: fc.array(fc.tuple(fc.nat(6), fc.constantFrom("build", "publish")), { maxLength: 3 }),
  concurrency: fc.integer({ min: 1, max: 4 }),
  bump: fc.constantFrom("patch", "major"),
});

test("whatever is answered and whatever fails, nothing is published twice or before what it needs", async () => {
  const sandbox = await useSandbox();
  await fc.assert(
    fc.asyncProperty(scenario, async ({ family: { manifests, homes }, answers, failures, concurrency, bump }) => {
      rmSync(sandbox.path("case"), { recursive: true, force: true });
      const directoryOf = (at) => `w${homes[at]}/p${at}`;
      const workspaces = { workspaces: ["*"] };
      sandbox.write(
        {
          ".propagaterc": { depth: 2, shellCommands: SHELL_COMMANDS },
          "w1/package.json": workspaces,
          "w2/package.json": workspaces,
          published: "",
        },
        "case",
      );
      for (const [at, manifest] of manifests.entries())
        sandbox.write({ [`${directoryOf(at)}/package.json`]: manifest }, "case");
      for (const [at, step] of failures)
        sandbox.write({ [`${directoryOf(at % manifests.length)}/fail-${step}`]: "" }, "case");

      const cwd = sandbox.path("case");
      const planned = await plan({ cwd, origins: ["p0"], bump, allowCycles: true });
      const left = [...answers];
      const ask = async ({ kind }) => (kind === "stop" ? "no" : (left.shift() ?? "all"));
      const options = { ask, concurrency, env: { ...sandbox.env, PUBLISHED: sandbox.path("case/published") } };
      const summary = await finish(
        () => run(planned, options),
        () => resume({ ...options, cwd }),
      );

      const uploads = sandbox
        .read("case/published")
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      const out = new Map();
      for (const [manifest, ...siblings] of uploads) {
        const homeOf = (name) => homes[Number(name.slice(1))];
        for (const { field, key, range } of relationsOf(manifest)) {
          if (field === "devDependencies" && homeOf(key) > 0 && homeOf(key) === homeOf(manifest.name)) continue;
          const named =
            range === "workspace:^"
              ? siblings.find(({ name }) => name === key).version
              : range.replace(/^[\^~]/, "").replace(/^\d$/, "$&.0.0");
          expect(["1.0.0", out.get(key)], `${manifest.name} needs ${key} ${range}`).toContain(named);
        }
        expect(out.has(manifest.name)).toBe(false);
        out.set(manifest.name, manifest.version);
      }
      expect(new Map(summary.published.map(({ name, version }) => [name, version]))).toEqual(out);
      if (!answers.includes("no")) expect(out.size).toBe(planned.updates.filter(({ publish }) => publish).length);
    }),
    seeded(80),
  );
});

/** Goes on after every failure and every quit, until the run is over. */
async function finish(start, goOn) {
  for (let next = start; ; ) {
    try {
      return await next();
    } catch (error) {
      if (error.code !== "quit" && error.code !== "step-failed") throw error;
      if (error.hint.includes("resume")) next = goOn;
    }
  }
}
