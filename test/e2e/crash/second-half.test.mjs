import { test } from "vitest";
import { killOnce, RECORDS } from "./crash.mjs";

const records = Array.from({ length: RECORDS / 2 }, (_, at) => RECORDS - at);

test.each(records)("one resume releases each package once, after a kill at record %i", killOnce);

test("there is no further record to be killed at", () => killOnce(RECORDS + 1));
