declare module "@npmcli/agent" {
  import { Agent as HttpAgent } from "node:http";

  export class Agent extends HttpAgent {
    constructor(options: Readonly<Record<string, unknown>>);
  }
}
