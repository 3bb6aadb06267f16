import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seeded } from "./family.mjs";

const FILES_EACH = 5;
const OUTSIDE_EACH = 12;
const SIDE_BRANCH_EVERY = 10;
const SWEEP_EVERY = 200;

const nameOf = (at) => `member-${String(at).padStart(3, "0")}`;

/**
 * Writes a repository with one workspace and a seeded history. Most commits edit one to three members, one in ten of them
 * on a branch that is merged later. Others release a member and tag it, or move a dev range in one manifest or in all. A
 * third of the members are never released after the first commit, so the whole history has to be read.
 */
export function writeWorkspace(root, { members, commits }, env) {
  const git = (args, input) => execFileSync("git", args, { cwd: root, env, input, maxBuffer: 2 ** 30 });
  mkdirSync(root, { recursive: true });
  git(["init", "--quiet", "--initial-branch=main"]);
  git(["fast-import", "--quiet"], historyOf(members, commits));
  git(["reset", "--quiet", "--hard"]);
  writeFileSync(join(root, ".git/info/exclude"), ".propagaterc\n");
  writeFileSync(join(root, ".propagaterc"), JSON.stringify({ shellCommands: { install: "", publish: "echo" } }));
  // Refreshes the index, as any use of git would.
  git(["status"]);
}

function historyOf(members, commits) {
  const random = seeded(members);
  const all = Array.from({ length: members }, (_, at) => ({ at, patch: 0, tool: 0, uses: at > 0 ? random(at) : null }));
  const stream = [];
  let [mark, main, side] = [0, undefined, undefined];

  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const add = (ref, subject, files, parents) => {
    mark++;
    stream.push(
      `commit ${ref}\nmark :${mark}\ncommitter Tester <tester@example.invalid> ${1.7e9 + 60 * mark} +0000\n${data(subject)}`,
      ...parents.map((parent, at) => `${at === 0 ? "from" : "merge"} :${parent}\n`),
      ...files.map(([path, text]) => `M 100644 inline ${path}\n${data(text)}`),
    );
    return mark;
  };
  const onMain = (subject, files, merged = []) => {
    main = add("refs/heads/main", subject, files, main ? [main, ...merged] : []);
  };
  const sourceOf = ({ at }, file) => [`packages/${nameOf(at)}/src/${file}.js`, `exports.value = ${mark};\n`];
  const pick = (below = members) => all[random(below)];

  onMain("Start", [
    ["package.json", JSON.stringify({ private: true, workspaces: ["packages/*"] })],
    ...all.flatMap((one) => [manifestOf(one), ...Array.from({ length: FILES_EACH }, (_, file) => sourceOf(one, file))]),
  ]);
  while (mark < commits) {
    const kind = random(100);
    if (mark % SWEEP_EVERY === 0) {
      for (const one of all) one.tool++;
      onMain("chore(deps): update the compiler", all.map(manifestOf));
    } else if (kind < 8) {
      const one = pick(Math.ceil((members * 2) / 3));
      one.patch++;
      onMain(`Release ${nameOf(one.at)} 1.0.${one.patch}`, [manifestOf(one)]);
      stream.push(`reset refs/tags/${nameOf(one.at)}@1.0.${one.patch}\nfrom :${main}\n`);
    } else if (kind < 16) {
      const one = pick();
      one.tool++;
      onMain("chore(deps): update the compiler", [manifestOf(one)]);
    } else {
      const files = Array.from({ length: 1 + random(3) }, () => sourceOf(pick(), random(FILES_EACH)));
      if (random(SIDE_BRANCH_EVERY) > 0) onMain(`fix: correct case ${mark}`, files);
      else if (!side) side = { files, mark: add("refs/heads/side", `fix: correct case ${mark}`, files, [main]) };
      else {
        onMain("Merge a branch", side.files, [side.mark]);
        side = undefined;
      }
    }
  }
  return stream.join("");
}

function manifestOf({ at, patch, tool, uses }) {
  const outside = Array.from({ length: OUTSIDE_EACH }, (_, n) => [`outside-${n}`, `^${1 + n}.0.0`]);
  const manifest = {
    name: nameOf(at),
    version: `1.0.${patch}`,
    main: "src/0.js",
    dependencies: Object.fromEntries([...outside, ...(uses === null ? [] : [[nameOf(uses), "^1.0.0"]])]),
    devDependencies: { compiler: `^5.${tool}.0` },
  };
  return [`packages/${nameOf(at)}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`];
}
