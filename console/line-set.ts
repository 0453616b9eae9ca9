/** The lines that a token is limited to, or that a filter names. Pure. */
import type { Call, Party, PartyRef } from '../contract/call.js';
import { isNamed } from '../contract/party.js';
import { denied } from './errors.js';
import type { Grant } from './tokens.js';

export interface LineChoice {
  line: string;
  partition?: string;
}

function parse(name: string): LineChoice {
  const [line = '', partition] = name.split('/');
  return { line, partition };
}

export class LineSet {
  private readonly lines: LineChoice[];

  /** `2001` is that number in any partition, `2001/Sales` in one, and `2001/` in none. */
  constructor(names: string[]) {
    this.lines = names.map(parse);
  }

  /** Undefined if there are several. */
  get onlyNumber(): string | undefined {
    const [first, ...more] = new Set(this.lines.map(({ line }) => line));
    return more.length === 0 ? first : undefined;
  }

  has(party: PartyRef | null | undefined): boolean {
    return Boolean(party && this.lines.some((line) => isNamed(party, line)));
  }

  /** The choice, narrowed where it would also fit a line outside the set. */
  narrow({ line, partition }: LineChoice): LineChoice[] {
    return this.lines
      .filter((own) => own.line === line && (partition === undefined || (own.partition ?? partition) === partition))
      .map((own) => ({ line, partition: partition ?? own.partition }));
  }

  /** An outside party can show any number, so only observed ones count. */
  partiesOn(call: Call): Party[] {
    return call.parties.filter((party) => party.observed && this.has(party));
  }

  /** A parked call stays its parker's. */
  isOn(call: Call): boolean {
    return this.partiesOn(call).length > 0 || this.has(call.park?.by);
  }

  /** For a call that has ended, and so has no parties left. */
  wasLastOn({ direction, identity, caller, called }: Call): boolean {
    const isCaller = direction !== 'inbound' && this.has(identity?.currentCalling ?? caller);
    return isCaller || this.has(identity?.currentCalled ?? called);
  }
}

/** The lines that a request is about: those that it names, else its token's. Undefined means all. */
export function linesFor({ lines }: Grant, named?: string[]): LineSet | undefined {
  const own = lines && new LineSet(lines);
  if (!named) return own;
  if (!own) return new LineSet(named);
  return new LineSet(
    named.flatMap((name) => {
      const fitting = own.narrow(parse(name));
      if (fitting.length === 0) throw denied(`line: ${name} is not one of this token's lines`);
      return fitting.map(({ line, partition }) => (partition === undefined ? line : `${line}/${partition}`));
    }),
  );
}
