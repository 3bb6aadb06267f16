import { expect, test } from "vitest";
import { classifyInstallFailure } from "../../src/managers/install-failure";
import { withExemptions } from "../../src/managers/pnpm-exemptions";
import { classifyUploadFailure } from "../../src/managers/upload-failure";

const failed = (stderr, ending = "exited with code 1") => ({ ok: false, ending, stdout: "", stderr });
const npmError = (...lines) => lines.map((line) => `npm error ${line}\n`).join("");
const answered = (status, words) => npmError(`code E${status}`, `${status} - PUT http://127.0.0.1/app - ${words}`);

test.each([
  [npmError("You cannot publish over the previously published versions: 1.0.1."), "conflict"],
  [answered(403, "You cannot publish over the previously published versions"), "conflict"],
  [answered(400, "Repository does not allow updating assets"), "conflict"],
  [npmError("code \u001b[31mE409\u001b[0m").replace("\n", "\r\n"), "conflict"],
  [npmError("code EOTP"), "otp"],
  [answered(401, "no"), "refused", "Log in again"],
  [answered(402, "no"), "refused", '"access"'],
  [answered(403, "no"), "refused", "may publish"],
  [answered(404, "no"), "refused", "scope"],
  [answered(413, "no"), "refused", '"files"'],
  [answered(422, "Error verifying sigstore provenance bundle"), "refused", "repository.url"],
  [answered(418, "no"), "refused"],
  [npmError("code E404", "404 'otp@1.0.0' is not in this registry."), "refused"],
  [
    npmError('Cannot implicitly apply the "latest" tag because previously published version 2.0.0 is higher'),
    "refused",
    "--tag",
  ],
  [npmError("code ENEEDAUTH"), "refused", "Log in"],
  [npmError("code EPRIVATE"), "refused"],
  [npmError("code SELF_SIGNED_CERT_IN_CHAIN", "request to https://127.0.0.1/ failed"), "refused", "certificate"],
  [answered(429, "no"), "transient"],
  [answered(502, "no"), "transient"],
  [npmError("code ECONNREFUSED"), "transient"],
  [`npm notice 409 B otp.js\n${npmError("code ECONNRESET")}`, "uncertain"],
  [npmError("code ERR_NEVER_HEARD_OF", "errno -5"), "uncertain"],
  [npmError("code ENOSPC", "path /cache", "errno -28"), "refused"],
  ["409 Conflict\n", "uncertain"],
  [`409 Conflict\n${npmError("code 1", "command failed")}`, "script"],
  [npmError("code E409", "A complete log of this run can be found in: x", "code EOTP"), "otp"],
])("npm's failure %j is of the kind %s", (stderr, kind, hint = "") => {
  expect(classifyUploadFailure("npm", failed(stderr))).toMatchObject({ kind, hint: expect.stringContaining(hint) });
});

test("a command that was killed may have uploaded, and one that never started has not", () => {
  expect(classifyUploadFailure("npm", failed(answered(401, "no"), "was ended by SIGKILL")).kind).toBe("uncertain");
  expect(classifyUploadFailure("npm", failed("", "could not be started (ENOENT)")).kind).toBe("refused");
});

test("a command that passed has no failure, unless it hid a conflict", () => {
  const passed = (stderr) => classifyUploadFailure("npm", { ...failed(stderr, "exited with code 0"), ok: true });
  expect(passed(answered(401, "no"))).toBeUndefined();
  expect(passed(answered(409, "no")).kind).toBe("conflict");
});

const noMatch = (specifier) => npmError(`notarget No matching version found for ${specifier}.`);
const noPeer = (range) =>
  npmError("Found: core@undefined", "node_modules/core", `  peer core@"${range}" from the root project`);

test.each([
  ["npm", noMatch("core@^1.0.1"), true],
  ["npm", noMatch("core@latest"), true],
  ["npm", noMatch("core@nightly"), false],
  ["npm", noMatch("core@^9"), false],
  ["npm", noMatch("core-js@^1.0.1"), false],
  ["npm", noMatch("@other/core@^1.0.1"), false],
  ["npm", noPeer("^1.0.1"), true],
  ["npm", noPeer("^9"), false],
  ["npm", npmError("path /app/node_modules/core", "command failed"), false],
  ["bun", "error: GET http://127.0.0.1/core/-/core-1.0.1.tgz - 404", true],
  ["bun", "error: GET http://127.0.0.1/core/-/core-0.9.0.tgz - 404", false],
  ["bun", "error: GET http://127.0.0.1/core - 404\nerror: GET http://127.0.0.1/typo - 404", false],
])("whether %s lags behind core@1.0.1 after %j: %s", (manager, output, lags) => {
  const failure = classifyInstallFailure(manager, output, [{ name: "core", version: "1.0.1" }]);
  expect(failure?.kind).toBe(lags ? "lagging" : undefined);
});

const KEY = "minimumReleaseAgeExclude";

test.each([
  ["", `${KEY}:\n  - "@s/a@1.0.1"\n`],
  ["# Ours\r\npackages:   [a]", `# Ours\r\npackages:   [a]\r\n${KEY}:\r\n  - "@s/a@1.0.1"\r\n`],
  [`${KEY}:\n- b # why\n\nx: 1\n`, `${KEY}:\n- b # why\n- "@s/a@1.0.1"\n\nx: 1\n`],
  [`${KEY}: []\n`, `${KEY}: ["@s/a@1.0.1"]\n`],
  [`${KEY}: [ b, ]\n`, `${KEY}: [ b, "@s/a@1.0.1", ]\n`],
  [`${KEY}:\nx: 1\n`, `${KEY}:\n  - "@s/a@1.0.1"\nx: 1\n`],
])("an exemption is added to %j", async (text, expected) => {
  expect(await withExemptions(text, ["@s/a@1.0.1"])).toBe(expected);
});
