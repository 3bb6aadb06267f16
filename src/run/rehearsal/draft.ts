import { existsSync, readFileSync, rmSync } from "node:fs";
import type { JsonObject } from "../../files/json";
import { readText, splitMark } from "../../files/read";
import { writeFile } from "../../files/write";
import { parseYaml, parseYamlDocument } from "../../files/yaml";
import { jsonc } from "../../libraries";
import { MANIFEST_KIND, parseManifest } from "../../packages/manifest";
import { tablesAt } from "../../packages/package";

/** Up to pnpm 9, its file is refused without a list of packages. */
const EMPTY = { json: "{}\n", yaml: 'packages: ["."]\n' };

/** Changes to JSON and YAML files of the copy, which are written together and can be taken back. */
export class Draft {
  private readonly texts = new Map<string, string>();

  get(file: string, path: readonly string[]): JsonObject | undefined {
    const values = (isJson(file) ? parseManifest : parseYaml)(this.textOf(file), file);
    return tablesAt(values, file, ...path)[0]?.entries;
  }

  /** `undefined` removes a key from a manifest. */
  set(file: string, path: readonly string[], value: unknown): void {
    const text = this.textOf(file);
    if (isJson(file)) {
      const formattingOptions = { insertSpaces: true, tabSize: 2 };
      this.texts.set(file, jsonc().applyEdits(text, jsonc().modify(text, [...path], value, { formattingOptions })));
    } else {
      const document = parseYamlDocument(text, file);
      document.setIn(path, value);
      this.texts.set(file, document.toString());
    }
  }

  /** Returns what puts the files back. */
  write(): () => void {
    const before = [...this.texts.keys()].map((file) => ({ file, bytes: existsSync(file) && readFileSync(file) }));
    for (const [file, text] of this.texts) writeFile(file, text);
    return () => {
      for (const { file, bytes } of before) {
        if (bytes) writeFile(file, bytes);
        else rmSync(file, { force: true });
      }
    };
  }

  private textOf(file: string): string {
    const text = this.texts.get(file) ?? readText(file, file, MANIFEST_KIND)?.text;
    return text === undefined ? EMPTY[isJson(file) ? "json" : "yaml"] : splitMark(text)[1];
  }
}

function isJson(file: string): boolean {
  return file.endsWith(".json");
}
