// Answers a registry's challenge, for every write. Nobody documents whether a token serves twice, and a registry locks
// an account out after many wrong codes. So writes go one at a time until a code has shown that it can be shared.
import { type BrowserChallenge, type Challenge, type Gatekeeper, isChallenge, type Write } from "../system/challenge";
import { Slots } from "../system/limiter";

/** How the person can be reached. Either way is absent where it is not open. */
export interface Person {
  readonly askCode: (() => Promise<string | undefined>) | undefined;
  /** Gives the token, or nothing if the challenge has ended unconfirmed. */
  readonly confirm: ((challenge: BrowserChallenge, action: string) => Promise<string | undefined>) | undefined;
}

/** Lets another task work during a wait. */
export type Idle = <T>(wait: () => Promise<T>) => Promise<T>;

export const atOnce: Idle = (wait) => wait();

/** What is known of one registry. */
interface Standing {
  code: string | undefined;
  /** The writes that have gone through with that code, or without any. */
  served: number;
  /** How many codes in a row were refused at their second use. */
  servedOnce: number;
}

/** A wrong code is asked for again, but not for ever. */
const MOST_QUESTIONS = 3;
/** One such code may merely have expired. */
const PROOFS_OF_SINGLE_USE = 2;

export class SecondFactor {
  private readonly registries = new Map<string, Standing>();
  private readonly turn = new Slots(1);
  private inQueue = 0;

  /** `given` is the code from the command line. */
  constructor(
    private readonly given: string | undefined,
    private readonly person: Person,
  ) {}

  /** Whether there is someone to answer a challenge. */
  get canAsk(): boolean {
    return Boolean(this.person.askCode ?? this.person.confirm);
  }

  async authenticate<T extends { kind: string }>(write: Write<T>, idle: Idle = atOnce): Promise<T | Challenge> {
    const standing = this.standingAt(write.to);
    for (;;) {
      if (isShared(standing)) {
        const result = await this.send(standing, write);
        if (!isChallenge(result)) return result;
      }
      // By its turn, another write may have got a code for all.
      const result = await this.inTurn(idle, async () =>
        isShared(standing) ? undefined : this.sendAlone(standing, write, idle),
      );
      if (result) return result;
    }
  }

  /** Sends the write without a code, and has the person answer its challenge unless there is a code already. */
  prepare<T extends { kind: string }>(
    write: Write<T>,
    idle: Idle = atOnce,
  ): Promise<T | Challenge | { kind: "prepared" }> {
    const standing = this.standingAt(write.to);
    return this.inTurn(idle, async () => {
      const takesBrowser = standing.code === undefined && this.person.confirm !== undefined;
      const result = await write.send({ otp: undefined, takesBrowser });
      if (!isChallenge(result)) return result;
      if (standing.code === undefined) await this.ask(standing, result, write.action, idle);
      return standing.code === undefined ? result : { kind: "prepared" as const };
    });
  }

  private standingAt({ registry, otp }: Gatekeeper): Standing {
    const standing = this.registries.get(registry) ?? { code: this.given ?? otp, served: 0, servedOnce: 0 };
    this.registries.set(registry, standing);
    return standing;
  }

  private async inTurn<T>(idle: Idle, work: () => Promise<T>): Promise<T> {
    await (this.inQueue++ > 0 ? idle(() => this.turn.take(0)) : this.turn.take(0));
    try {
      return await work();
    } finally {
      this.inQueue--;
      this.turn.give();
    }
  }

  private async sendAlone<T extends { kind: string }>(
    standing: Standing,
    write: Write<T>,
    idle: Idle,
  ): Promise<T | Challenge> {
    for (let questions = 0; ; ) {
      const hadCode = standing.code !== undefined;
      const result = await this.send(standing, write);
      if (!isChallenge(result)) return result;
      // A registry may offer its browser only to a write that has no code.
      if (hadCode && this.person.confirm && !result.browser) continue;
      if (questions++ === MOST_QUESTIONS || !(await this.ask(standing, result, write.action, idle))) return result;
    }
  }

  /** False where nobody can answer this kind of challenge. */
  private async ask(standing: Standing, { browser }: Challenge, action: string, idle: Idle): Promise<boolean> {
    const { askCode, confirm } = this.person;
    const question = browser && confirm ? (): Promise<string | undefined> => confirm(browser, action) : askCode;
    if (!question) return false;
    standing.code = await idle(question);
    standing.served = 0;
    return true;
  }

  /** A code is dropped once it is refused, or is expected to be. */
  private async send<T extends { kind: string }>(standing: Standing, write: Write<T>): Promise<T | Challenge> {
    const otp = standing.code;
    const result = await write.send({ otp, takesBrowser: this.person.confirm !== undefined });
    if (standing.code !== otp) return result;

    if (isChallenge(result)) {
      if (otp !== undefined) standing.servedOnce = standing.served === 1 ? standing.servedOnce + 1 : 0;
      standing.code = undefined;
      standing.served = 0;
    } else if (otp !== undefined && standing.servedOnce >= PROOFS_OF_SINGLE_USE) standing.code = undefined;
    else standing.served++;
    return result;
  }
}

function isShared({ code, served }: Standing): boolean {
  return served > (code === undefined ? 0 : 1);
}
