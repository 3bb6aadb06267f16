// For tests that stop a run, edit its files and go on: a family whose scripts have points, and a search for the user's work.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { expect } from "vitest";
import { remoteOf } from "../../support/index.mjs";
import { at, installPoints, runStoppable } from "../../support/points.mjs";
import { expectExit, useCheapFamily } from "../../support/runs.mjs";
import { BUILD, built, useShippingFamily } from "../../support/shipped.mjs";

export const STRATEGIES = ["stepwise", "build-first", "together"];
export const RELEASE = ["core", "--yes"];
export const RESUME = ["resume", "--yes"];
export const ABORT = ["abort", "--yes"];
export const FIX = "the fix";

/** Turns a source file into capitals, so that nothing of what the user wrote is left in it. */
export const REWRITE = 'upper=$(tr a-z A-Z < src/index.js; echo .) && printf %s "${upper%.}" > src/index.js';

/** What a build makes of the user's work is no copy of it. */
const NOT_COPIES = [".git", ".propagate", "node_modules", "dist", "lib"];

/** A package that builds `src` into an ignored `dist`, and then reaches the point "build". */
export const library = ({ scripts, ...fields } = {}) =>
  built({ ...fields, scripts: { build: `${BUILD} && ${at("build")}`, ...scripts } });

export const pair = (core) => ({ core: library(core), app: library({ dependencies: { core: "^1.0.0" } }) });

export const isUpload = ({ kind }) => kind === "upload";

export const rejectPushes = (sandbox, directory) =>
  sandbox.write({ "hooks/pre-receive": '#!/bin/sh\n[ -e "$HOME/mended" ]\n' }, remoteOf(sandbox, directory));

/** A family, and the commands that are run on it, whose output is remembered. */
export async function useStory(registry, strategy, family, { config, ...options } = {}) {
  const { sandbox, proxy } = await useShippingFamily(registry, family, { ...options, config: { strategy, ...config } });
  return { ...storyIn(sandbox, family), proxy };
}

/** The same without a registry or a package manager. */
export async function useCheapStory(family, options) {
  return storyIn(await useCheapFamily(family, options), family);
}

function storyIn(sandbox, family) {
  installPoints(sandbox);
  let transcript = "";

  async function run(args, runOptions) {
    const result = await runStoppable(sandbox, args, runOptions);
    transcript += `$ propagate ${args.join(" ")}\n${result.output}(${result.signal ?? `exit ${result.code}`})\n\n`;
    return result;
  }

  /** The files with this content under the paths within `.propagate/undone` that some output has named. */
  function copiesOf(content) {
    const named = transcript.match(/\.propagate\/undone\/[^\s"']*[^\s"'.,:;)]/g) ?? [];
    // The copies of several packages share only the top directory, so those count that the notice lists.
    const notices = transcript.match(/.*Copies are in \S*\.propagate\/undone for/g) ?? [];
    const listed = notices.flatMap((notice) => notice.match(/(?<= )\w+\/\S*\w/g) ?? []);
    const paths = [...named, ...listed.map((file) => `.propagate/undone/${file}`)];
    const files = [...new Set(paths)].flatMap((path) => filesUnder(sandbox.path(path)));
    const isBuilt = (file) => relative(sandbox.root, file).split(sep).includes("lib");
    return files.filter((file) => !isBuilt(file) && has(file, content));
  }

  function isCommitted(directory, content) {
    return sandbox.git(directory, "log", "--format=%h", `-S${content}`, "--", ":(exclude,glob)**/lib/**") !== "";
  }

  /** Whether the content is in the working tree, in a commit on a branch that is checked out, or in a named copy. */
  function isSafe(content) {
    return (
      filesUnder(sandbox.root).some((file) => has(file, content)) ||
      Object.keys(family).some((directory) => isCommitted(directory, content)) ||
      copiesOf(content).length > 0
    );
  }

  return {
    sandbox,
    run,
    copiesOf,
    isSafe,
    transcript: () => transcript,
    expectSafe: (content) => expect(isSafe(content), `"${content}" is lost:\n${transcript}`).toBe(true),

    /** Starts a release that must not get to its end. */
    async stop(args = RELEASE, runOptions = {}) {
      const result = await run(args, runOptions);
      expect(result.code, result.output).not.toBe(0);
      return result;
    },

    /** Resumes or aborts. A resumed run may stop once, to say which files it has put back. */
    async end(command) {
      let result = await run([command, "--yes"]);
      if (command === "resume" && result.code === 1) result = await run(RESUME);
      expectExit({ ...result, output: transcript }, 0);
      return result;
    },
  };
}

const has = (file, content) => readFileSync(file, "utf8").includes(content);

function filesUnder(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => (NOT_COPIES.includes(name) ? [] : filesUnder(join(path, name))));
}
