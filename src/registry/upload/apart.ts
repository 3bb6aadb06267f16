// Two kinds of upload get a process of their own. The library holds several copies of a tarball, which for a few
// large ones at once would exhaust the run's heap. And it signs provenance with the process's own variables, where the
// run's are needed.
import { statSync } from "node:fs";
import type { ExecContext } from "../../managers/settings/context";
import { parsed, valuesOf } from "../../managers/values";
import { execute } from "../../system/process";
import { programPathOf } from "../../system/standalone";
import type { LibraryCall, LibraryResult } from "./library";

const LARGE_BYTES = 16 * 2 ** 20;

export function needsOwnProcess({ tarball, options }: LibraryCall): boolean {
  return options.provenance || statSync(tarball).size > LARGE_BYTES;
}

export async function callApart(call: LibraryCall, { env, signal, cwd }: ExecContext): Promise<LibraryResult> {
  const { httpsProxy, noProxy } = call.endpoint.network;
  const command = {
    file: process.execPath,
    // Under Plug'n'Play the program is inside a zip, which only `require` can read.
    args: ["-e", "require(process.argv[1])", programPathOf("upload")],
    // Signing contacts other hosts than the registry, through the manager's proxy too.
    env: httpsProxy === undefined ? {} : { HTTPS_PROXY: httpsProxy, NO_PROXY: noProxy.join(",") },
  };
  const { ok, ending, stdout, stderr } = await execute(command, { env, signal, cwd, input: JSON.stringify(call) });
  const result = ok ? parsed(stdout.split("\n").at(-1) ?? "") : undefined;
  if (valuesOf(result).kind !== undefined) return result as LibraryResult;
  return { kind: "error", words: `The process that uploads ${ending}. ${stderr}`, mayBeSent: true };
}
