// For tests that release the members of a workspace.
import { expect } from "vitest";
import { createFamily, startPropagate, useSandbox } from "./index.mjs";

/** A family with lockfiles. It uses Bun wherever the manager does not matter, as Bun starts fastest. */
export async function useInstalledFamily(registry, family, config) {
  const sandbox = await useSandbox({ registry });
  await createFamily(sandbox, family, { manager: "bun", lockfile: true, config });
  return sandbox;
}

export async function publishedRanges(registry, name, version = "1.0.1") {
  const { dependencies, devDependencies } = await registry.manifest(name, version);
  return { ...dependencies, ...devDependencies };
}

/** Answers no to the one question that starts so, and yes to all others. */
export async function decline(sandbox, question, ...args) {
  const run = startPropagate(sandbox, args);
  let [seen, answered] = ["", 0];
  const answer = (chunk) => {
    seen += chunk;
    const questions = seen.match(/\S+( \(follow-up\))?: (save|install|build|git|publish) \(.*\)\?/g) ?? [];
    for (; answered < questions.length; answered++) run.type(questions[answered].startsWith(question) ? "n\n" : "y\n");
  };
  run.child.stdout.on("data", answer);
  run.child.stderr.on("data", answer);
  const result = await run.exited;
  expect(result.code, result.output).toBe(0);
  expect(result.output).toContain(question);
  return result;
}
