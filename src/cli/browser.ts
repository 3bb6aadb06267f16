/** Opens an address in the user's browser, and does not wait for that. False when it is known to have failed. */
export async function openInBrowser(url: string): Promise<boolean> {
  const { default: spawn } = await import("@npmcli/promise-spawn");
  const opening = spawn.open(url, {
    command: process.env.BROWSER || undefined,
    stdio: "ignore",
    detached: process.platform !== "win32",
  });
  // Where no browser was running, the command lasts as long as the one that it starts.
  opening.process?.unref();
  return opening.then(
    () => true,
    () => false,
  );
}
