import type { Timing } from '../harness/rounds.js';
import type { Report } from '../report/page.js';

/** The flags. main.ts says what each means. */
export interface Options extends Timing {
  readonly logins: number;
  readonly only?: readonly string[];
  readonly alsoOn?: string;
  readonly sessions: number;
  readonly mebibytes: number;
  readonly streams: number;
  readonly minutes: number;
  readonly keepAwake: boolean;
  readonly write: boolean;
}

export type Scenario = (options: Options) => Promise<Report>;
