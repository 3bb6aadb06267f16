// Each of these costs more to load than a small dry run takes, so each is loaded at its first use.

export const execa = (): Promise<typeof import("execa")> => import("execa");
export const jsonc = (): typeof import("jsonc-parser") => require("jsonc-parser");
export const picocolors = (): typeof import("picocolors") => require("picocolors");
export const picomatch = (): typeof import("picomatch") => require("picomatch");
export const prompts = (): typeof import("prompts") => require("prompts");
export const tinyglobby = (): typeof import("tinyglobby") => require("tinyglobby");
export const writeFileAtomic = (): typeof import("write-file-atomic") => require("write-file-atomic");
export const yaml = (): typeof import("yaml") => require("yaml");
