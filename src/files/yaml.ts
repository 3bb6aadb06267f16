import type { Document, Scalar } from "yaml";
import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "./json";

/** Loaded at first use, as only some workspaces have a YAML file. */
export const loadYaml = (): typeof import("yaml") => require("yaml");

/** Every scalar is read as a string, so that the range `1.10` does not become a number. */
export function parseYamlDocument(text: string, label: string): Document {
  const document = loadYaml().parseDocument(text, { schema: "failsafe", merge: true, logLevel: "silent" });
  const [error] = document.errors;
  if (!error) return document;
  const [{ line, col } = { line: 1, col: 1 }] = error.linePos ?? [];
  throw invalid(`${label}:${line}:${col}`, error.message.replace(/ at line [\s\S]*/, ""));
}

export function parseYaml(text: string, label: string): JsonObject {
  // A missing file is read as empty, and should not cost the parser's loading.
  if (text === "") return {};
  const document = parseYamlDocument(text, label);
  try {
    const value: unknown = document.toJS();
    return isObject(value) ? value : {};
  } catch (error) {
    throw invalid(label, error instanceof Error ? error.message : String(error));
  }
}

/** The scalar at `path`, to be edited. One that is shared through an anchor is refused. */
export function findScalar(document: Document, path: readonly string[], label: string): Scalar | undefined {
  const { isAlias, isScalar } = loadYaml();
  const node = document.getIn(path, true);
  if (isAlias(node) || (isScalar(node) && node.anchor)) {
    const message = `${label}: "${path.join(".")}" shares its value through a YAML anchor, so it cannot move alone.`;
    throw new PropagateError("invalid-manifest", message, "Write the range out in each place.");
  }
  return isScalar(node) ? node : undefined;
}

function invalid(position: string, cause: string): PropagateError {
  return new PropagateError("invalid-manifest", `${position}: not valid YAML (${cause}).`, "Fix the syntax there.");
}
