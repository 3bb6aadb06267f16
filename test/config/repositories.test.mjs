import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/read";
import { withoutCredentials } from "../../src/forges/remote-url";

const read = (repositories) => parseConfig(JSON.stringify({ repositories }), "rc").config.repositories;
const ADDRESS = "git@example.com:team/core.git";

test.each([
  ["core", "./core"],
  ["./core/", "./core"],
  [".\\libs\\my core", "./libs/my core"],
  ["../../sites/@shop/ui.js", "../../sites/@shop/ui.js"],
  ["__proto__", "./__proto__"],
])("the directory %s is read as %s", (written, directory) => {
  expect(read(Object.fromEntries([[written, ADDRESS]]))).toEqual({ [directory]: ADDRESS });
});

test.each([
  ...[
    "",
    ".",
    "./",
    "..",
    "../..",
    "a/..",
    "a/../../b",
    "/srv/core",
    "\\core",
    "C:\\core",
    "\\\\host\\share",
    "~/core",
  ],
  ...["a/.git/hooks", "a/node_modules/b", "libs/*", " core", "core ", "core.", "a\nb", ADDRESS],
])("the directory %j is refused", (directory) => {
  expect(() => read({ [directory]: ADDRESS })).toThrow(/"repositories" must be keyed by directories/);
});

test.each(["core", "./Core/", ".\\core"])("./core and %s are one directory", (other) => {
  expect(() => read({ "./core": ADDRESS, [other]: ADDRESS })).toThrow(/lists one directory twice/);
});

test.each(["", " x", "x\n", "--upload-pack=x", "ext::sh -c x", "EXT::x", "ext://x", "fd::3", 1, null, [ADDRESS]])(
  "the address %j is refused",
  (address) => expect(() => read({ core: address })).toThrow(/must be an address for git clone/),
);

test("a refused value is shown without its login", () => {
  expect(() => read(["https://me:secret@example.com/a.git"])).toThrow('["https://[hidden]@example.com/a.git"]');
});

test.each([
  ["https://token@example.com/a.git", "https://example.com/a.git"],
  ["https://me:secr/et@example.com:8443/a.git", "https://example.com:8443/a.git"],
  ["HTTP://me@corp:se@cret@example.com/a.git?token=secret", "HTTP://example.com/a.git"],
  ["helper::https://token@example.com/a", "helper::https://example.com/a"],
  ["ssh://git:secret@example.com:22/a.git", "ssh://git@example.com:22/a.git"],
  ["ssh://git@example.com/a.git"],
  ["https://example.com:8443/@team/a.git"],
  ["file:///srv/@team/a#1.git"],
  ["/srv/me@home/a.git"],
  [ADDRESS],
])("%s is kept without credentials", (address, kept = address) => {
  expect(withoutCredentials(address)).toBe(kept);
});
