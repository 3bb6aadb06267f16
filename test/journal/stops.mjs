// The ways in which the stored runs of journal format 1 were stopped. Their journals hold hashes of these families'
// manifests and lockfiles, so a family here cannot change.
import { changeCode } from "../support/code.mjs";
import { createFamily } from "../support/family.mjs";
import { remoteOf } from "../support/repository.mjs";

const CHAIN = {
  core: {},
  middle: { dependencies: { core: "^1.0.0" } },
  app: { dependencies: { middle: "^1.0.0" } },
};

const WORKSPACE = { tools: { members: { core: {}, middle: CHAIN.middle } }, app: CHAIN.app };

/** Runs a command in middle, if the home directory has a file of that name. */
const inMiddle = (file, command) => `[ "$PROPAGATE_NAME" != middle ] || [ ! -e "$HOME/${file}" ] || ${command}`;

/** A real lockfile would name the registry's port, which is another each time. */
const COMMANDS = {
  install: `cksum package.json > package-lock.json; ${inMiddle("kill", "kill -9 $PPID")}`,
  build: inMiddle("break", "exit 3"),
};

const CUSTOM_GIT =
  'git commit --all --message "Release ${version}" && git tag v${version} --message v${version} && git push --follow-tags';

const isMiddleUpload = ({ kind, name }) => kind === "upload" && name === "middle";
const refuseUpload = (_, proxy) => proxy.fail(403, { match: isMiddleUpload });
const hideUpload = (_, proxy) => proxy.hide({ match: "middle" });

/** In each, core is published and the run stops at middle. `killAt` is output at which the run is killed. */
export const STOPS = {
  "install-killed": { cause: (sandbox) => sandbox.write({ kill: "" }, sandbox.home) },
  "build-failed": { cause: (sandbox) => sandbox.write({ break: "" }, sandbox.home) },
  "push-rejected": {
    cause: (sandbox) => sandbox.write({ "hooks/pre-receive": "#!/bin/sh\nexit 1\n" }, remoteOf(sandbox, "middle")),
  },
  "publish-refused": { cause: refuseUpload },
  "publish-refused-after-custom-git": { cause: refuseUpload, commands: { git: CUSTOM_GIT } },
  "publish-refused-in-workspace": { cause: refuseUpload, family: WORKSPACE },
  "upload-hidden-past-timeout": { cause: hideUpload, config: { pollTimeout: 3 } },
  "upload-hidden-and-killed": { cause: hideUpload, killAt: "waiting for middle@1.0.1" },
};

export const repositoriesOf = (name) => Object.keys(STOPS[name].family ?? CHAIN);

export const directoryOf = (name, pkg) => (STOPS[name].family && pkg !== "app" ? `tools/packages/${pkg}` : pkg);

/** The family as it was before the run, with an uncommitted fix in core. */
export async function createFamilyOf(sandbox, name, config) {
  const { family = CHAIN, commands } = STOPS[name];
  await createFamily(sandbox, family, {
    tree: { "package-lock.json": "before the run\n" },
    config: { shellCommands: { ...COMMANDS, ...commands }, ...config },
  });
  changeCode(sandbox, directoryOf(name, "core"));
}
