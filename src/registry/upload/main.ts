// The program that makes one upload apart from the run. It reads the call from stdin, where no other user sees its secrets.
import { json } from "node:stream/consumers";
import { callLibrary, type LibraryCall } from "./library";

json(process.stdin)
  .then((call) => callLibrary(call as LibraryCall))
  .then((result) => process.stdout.write(`\n${JSON.stringify(result)}`));
