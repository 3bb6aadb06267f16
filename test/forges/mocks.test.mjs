import { describe } from "vitest";
import { testBehaviour } from "./behaviour.mjs";
import { useForge } from "./project.mjs";

describe.each(["github", "gitlab"])("%s", (kind) => {
  testBehaviour(useForge(kind));
});
