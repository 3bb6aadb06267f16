import type { Problem } from "../managers/problem";
import type { Publisher } from "../managers/publisher";
import { type ExecContext, variableOf } from "../managers/settings/context";
import { parsed, type Values, valuesOf } from "../managers/values";

const SHORTHANDS: Readonly<Record<string, string>> = { github: "github.com", gitlab: "gitlab.com" };

/** Whether trusted publishing turns provenance on for a public package: it does in a public repository. */
export function impliesProvenance(claims: Values, context: ExecContext): boolean {
  if (variableOf(context, "GITHUB_ACTIONS")) return claims.repository_visibility === "public";
  return claims.project_visibility === "public" && Boolean(variableOf(context, "SIGSTORE_ID_TOKEN"));
}

/** What would keep a provenance statement from being signed here, or from being accepted. */
export function provenanceProblems(publisher: Publisher, context: ExecContext): Problem[] {
  return [...signingProblems(publisher, context), ...provenanceRepositoryProblems(publisher, context)];
}

function signingProblems({ name }: Publisher, context: ExecContext): Problem[] {
  const has = (variable: string): boolean => Boolean(variableOf(context, variable));
  const start = `${name} is to be published with provenance, which`;
  const isGitHub = has("GITHUB_ACTIONS");
  if (!(isGitHub ? has("ACTIONS_ID_TOKEN_REQUEST_URL") : has("GITLAB_CI") && has("SIGSTORE_ID_TOKEN"))) {
    const hint =
      'Run it on GitHub Actions with "id-token: write", or on GitLab CI with SIGSTORE_ID_TOKEN, or turn provenance off.';
    return [{ message: `${start} cannot be signed here.`, hint }];
  }
  // GitLab tells the kind of runner only in the identity token.
  const runner = isGitHub
    ? variableOf(context, "RUNNER_ENVIRONMENT")
    : claimsOf(variableOf(context, "SIGSTORE_ID_TOKEN") ?? "").runner_environment;
  if (runner !== "self-hosted") return [];
  const hint = 'Run this job on one of the service\'s own runners, or set "provenance": false in its "publishConfig".';
  return [{ message: `${start} the registry refuses from a self-hosted runner.`, hint }];
}

/** What an identity token says of its job. */
export function claimsOf(token: string): Values {
  return valuesOf(parsed(Buffer.from(token.split(".")[1] ?? "", "base64url").toString()));
}

/** The registry takes a provenance statement only if the manifest names the repository that the job runs in. */
export function provenanceRepositoryProblems({ name, repository }: Publisher, context: ExecContext): Problem[] {
  const [server = "https://github.com", path] = ["GITHUB_SERVER_URL", "GITHUB_REPOSITORY"].map((key) =>
    variableOf(context, key),
  );
  const own = path ? `${server}/${path}` : variableOf(context, "CI_PROJECT_URL");
  if (own === undefined || (repository !== undefined && hostAndPath(repository) === hostAndPath(own))) return [];
  const found = repository === undefined ? "it has none" : `it names ${hostAndPath(repository)}`;
  return [
    {
      message: `Provenance demands that the "repository.url" of ${name} is ${own}, where this job runs, but ${found}.`,
      hint: 'Correct that field, publish it from its own repository, or set "provenance": false in its "publishConfig".',
    },
  ];
}

/** The same for every way to write a repository's address. The path keeps its case, as the registry compares it. */
function hostAndPath(address: string): string {
  const [, service = "github", short] = /^(?:(github|gitlab):)?([\w-]+\/[\w./-]+)(?:#.*)?$/.exec(address) ?? [];
  const whole = short === undefined ? address : `${SHORTHANDS[service]}/${short}`;
  return whole
    .replace(/^([a-z+]+:\/\/)?([^@/]+@)?(www\.)?/i, "")
    .replace(/^([^/:]+)(?::\d+\/|[:/])/, (_, host: string) => `${host.toLowerCase()}/`)
    .replace(/(\.git)?(\/tree\/.*|\/)?(#.*)?$/, "");
}
