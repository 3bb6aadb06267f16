// How the checks word what they learn from a forge.
import { expected } from "../../errors";
import { ForgeError } from "../../forges/forge";
import type { Findings, Problem } from "../problems";

/** A failure that may pass is only a notice, and so is any where the run can do without the forge. */
export async function answerOf(label: string, isNeeded: boolean, ask: () => Promise<Findings>): Promise<Findings> {
  try {
    return await ask();
  } catch (error) {
    const { message, hint, code } = expected(error);
    if (code === "interrupted") throw error;
    if (!isNeeded) return notice(`${label}: ${message}`);
    if (error instanceof ForgeError && !error.mayPass) return refusal(`${label}: ${message}`, hint);
    return notice(`${label}: ${message} The run needs the forge, and may stop if that lasts.`);
  }
}

export function opensByHand(label: string, why: string): Findings {
  return notice(`${label}: you will have to open the pull request yourself. ${why}`);
}

export function notice(text: string): Findings {
  return { problems: [], notices: [text] };
}

export function refusal(message: Problem["message"], hint: Problem["hint"]): Findings {
  return { problems: [{ message, hint }], notices: [] };
}
