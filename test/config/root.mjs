import { afterAll } from "vitest";
import { remove, temporaryDirectory, writeTree } from "../support/files.mjs";

/** Call at the top of a file. The result writes a `.propagaterc`, and returns the directory that holds it. */
export function useConfigRoot() {
  const root = temporaryDirectory("config");
  afterAll(() => remove(root));
  return (content) => {
    writeTree(root, { ".propagaterc": content });
    return root;
  };
}
