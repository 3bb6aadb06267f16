import type { Document } from "yaml";
import { PropagateError } from "../errors";
import { yaml } from "../libraries";
import { isObject, type JsonObject } from "./json";

/** Every scalar is read as a string, so that the range `1.10` does not become a number. */
export function parseYamlDocument(text: string, label: string): Document {
  const document = yaml().parseDocument(text, { schema: "failsafe", merge: true, logLevel: "silent" });
  const [error] = document.errors;
  if (!error) return document;
  const [{ line, col } = { line: 1, col: 1 }] = error.linePos ?? [];
  throw invalid(`${label}:${line}:${col}`, error.message.replace(/ at line [\s\S]*/, ""));
}

export function parseYaml(text: string, label: string): JsonObject {
  const document = parseYamlDocument(text, label);
  try {
    const value: unknown = document.toJS();
    return isObject(value) ? value : {};
  } catch (error) {
    throw invalid(label, error instanceof Error ? error.message : String(error));
  }
}

function invalid(place: string, cause: string): PropagateError {
  return new PropagateError("invalid-manifest", `${place}: not valid YAML (${cause}).`, "Mend the syntax there.");
}
