import { TOKEN } from "../support/index.mjs";

/**
 * Has the proxy stand in for a CI service and for the registry's side of trusted publishing, which lets in the packages
 * that `trusted` names. Gives the variables of such a job. The repository is private unless told, as a public one would
 * have npm sign provenance, which takes hosted services. The exchange gives `token`.
 */
export function mockIdentity(proxy, trusted, { visibility = "private", token = TOKEN } = {}) {
  const claims = Buffer.from(JSON.stringify({ repository_visibility: visibility })).toString("base64url");
  const identity = `e30.${claims}.signature`;
  proxy.answer(({ path, headers }) => {
    const { authorization } = headers;
    if (path === "/-/identity") return authorization === "Bearer job-token" ? [200, { value: identity }] : [401, {}];
    if (path.endsWith("/visibility")) return [200, { public: true }];
    const [, name] = /^\/-\/npm\/v1\/oidc\/token\/exchange\/package\/(.+)/.exec(path) ?? [];
    if (!name) return undefined;
    return trusted.includes(name) && authorization === `Bearer ${identity}` ? [201, { token }] : [404, {}];
  });
  return {
    CI: "true",
    GITHUB_ACTIONS: "true",
    GITHUB_SERVER_URL: "https://forge.test",
    GITHUB_REPOSITORY: "me/app",
    ACTIONS_ID_TOKEN_REQUEST_URL: `${proxy.url}-/identity?version=2`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job-token",
  };
}

/** Takes the token out of every manager's settings. */
export function logOut(sandbox) {
  for (const file of [".npmrc", ".config/.npmrc", ".yarnrc.yml"]) {
    sandbox.write({ [file]: sandbox.read(`${sandbox.home}/${file}`).replace(/^.*authToken.*\n/gim, "") }, sandbox.home);
  }
}
