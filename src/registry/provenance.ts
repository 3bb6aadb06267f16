import type { Problem } from "../managers/problem";
import type { Publisher } from "../managers/publisher";
import { type ExecContext, variableOf } from "../managers/settings/context";
import type { Values } from "../managers/values";

const SHORTHANDS: Readonly<Record<string, string>> = { github: "github.com", gitlab: "gitlab.com" };

/** Whether trusted publishing turns provenance on for a public package: it does in a public repository. */
export function impliesProvenance(claims: Values, context: ExecContext): boolean {
  if (variableOf(context, "GITHUB_ACTIONS")) return claims.repository_visibility === "public";
  return claims.project_visibility === "public" && Boolean(variableOf(context, "SIGSTORE_ID_TOKEN"));
}

/** Whether this job can sign a provenance statement at all. */
export function signingProblems({ name }: Publisher, context: ExecContext): Problem[] {
  const has = (variable: string): boolean => Boolean(variableOf(context, variable));
  if (has("GITHUB_ACTIONS") ? has("ACTIONS_ID_TOKEN_REQUEST_URL") : has("GITLAB_CI") && has("SIGSTORE_ID_TOKEN"))
    return [];
  return [
    {
      message: `${name} is to be published with provenance, which cannot be signed here.`,
      hint: 'Run it on GitHub Actions with "id-token: write", or on GitLab CI with SIGSTORE_ID_TOKEN, or turn provenance off.',
    },
  ];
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
