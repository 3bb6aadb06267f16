export interface Problem {
  readonly message: string;
  readonly hint: string;
}
