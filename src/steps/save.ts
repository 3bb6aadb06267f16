import { applyEdits } from "../packages/edit";
import type { Edit } from "../plan/edits";
import { some } from "../text/words";
import type { Step } from "./step";

export interface SaveInput {
  readonly edits: readonly Edit[];
  /** Its file, and what makes its new content: nothing when it has the entry already. */
  readonly changelog: { readonly file: string; readonly render: () => Promise<Buffer | undefined> } | undefined;
  /** Where a file is that the plan names relative to the root. */
  readonly pathOf: (file: string) => string;
}

/** Writes versions and ranges. Safe to repeat. */
export const save: Step<SaveInput> = {
  describe(input) {
    const files = filesOf(input);
    return files.length > 0 ? `write ${some(files)}` : "nothing to write";
  },

  async run({ edits, changelog, pathOf }, tools) {
    const entry = await changelog?.render();
    const contents = applyEdits(edits, pathOf);
    if (changelog && entry) contents.set(changelog.file, entry);
    tools.write(contents);
  },
};

export function filesOf({ edits, changelog }: SaveInput): string[] {
  return [...new Set(edits.map(({ file }) => file)), ...(changelog ? [changelog.file] : [])];
}
