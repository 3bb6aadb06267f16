import type { Password } from "./step-tools";

export interface PasswordUse<T> {
  readonly shared: boolean;
  readonly action: (password: Password) => Promise<T>;
  readonly isRefused: (result: T) => boolean;
  /** Runs the action with the terminal, so that its command can ask by itself. */
  readonly onTerminal: () => Promise<T>;
  readonly idle: <Result>(wait: () => Promise<Result>) => Promise<Result>;
}

/** A wrong code is asked for again, but not for ever. */
const MOST_QUESTIONS = 3;

/** The one-time password of a run. It is dropped once the registry refuses it, as it has then expired. */
export class Passwords {
  private code: string | undefined;
  private asking: Promise<void> | undefined;
  /** Set by an empty answer: the user confirms in a browser or with a security key, which only the manager can do. */
  private managerAsks = false;

  constructor(
    given: string | undefined,
    private readonly hasTerminal: boolean,
    private readonly prompt: (() => Promise<string>) | undefined,
  ) {
    this.code = given;
  }

  get current(): string | undefined {
    return this.code;
  }

  async use<T>({ shared, action, isRefused, onTerminal, idle }: PasswordUse<T>): Promise<T> {
    for (let questions = 0; ; ) {
      const otp = this.code;
      if (otp === undefined && this.hasTerminal && (!shared || this.managerAsks)) return onTerminal();
      const result = await action({ otp, terminal: undefined });
      if (!isRefused(result)) return result;
      if (this.code === otp) this.code = undefined;
      if (!shared || !this.prompt || this.managerAsks || questions++ === MOST_QUESTIONS) return result;
      // Another action may have got a new code meanwhile.
      if (this.code === undefined) await idle(() => this.askOnce());
    }
  }

  /** Everyone who is refused at the same time waits for the same answer. */
  private async askOnce(): Promise<void> {
    this.asking ??= this.prompt?.()
      .then((typed) => {
        this.code = typed || undefined;
        this.managerAsks = typed === "";
      })
      .finally(() => {
        this.asking = undefined;
      });
    await this.asking;
  }
}
