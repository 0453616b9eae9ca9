/** The lines that the switch knows, and how a dialled number finds one. */
import { z } from 'zod';
import { describeIssues, UserError } from '../../contract/errors.js';
import { MAX_WAIT_MS } from './clock.js';

const text = z.string().min(1);
export const millisSchema = z.number().min(0).max(MAX_WAIT_MS);

export const lineSpecSchema = z.strictObject({
  address: text,
  partition: z.string().optional(),
  /** More than one makes a shared line. */
  terminals: z
    .array(text)
    .min(1)
    .refine((names) => new Set(names).size === names.length, 'name each phone once')
    .optional(),
  /** Default true. An outside party is never observed. */
  observed: z.boolean().optional(),
  outside: z.boolean().default(false),
  withheld: z.boolean().default(false),
  recording: z.enum(['none', 'selective', 'automatic']).default('selective'),
  /** Whether a selective recording starts again by itself after the line's own hold. */
  restartsRecording: z.boolean().default(true),
  park: z.enum(['monitored', 'classic']).default('monitored'),
  /** The defaults are CUCM's. Classic park has only the first; a `periodicMs` of 0 means one reminder. */
  parkTimers: z
    .strictObject({
      reversionMs: millisSchema.default(60_000),
      periodicMs: millisSchema.default(30_000),
      forwardMs: millisSchema.default(300_000),
    })
    .prefault({}),
  forwardNoRetrieve: text.optional(),
  /** With this many calls the line is busy. Default: no limit. */
  busyTrigger: z.int().positive().optional(),
  behaviour: z
    .union(
      [
        z.enum(['ring', 'busy']),
        z.strictObject({ answerAfterMs: millisSchema }),
        z.strictObject({ declineAfterMs: millisSchema }),
      ],
      { error: 'expected "ring", "busy", {"answerAfterMs": 1000} or {"declineAfterMs": 1000}' },
    )
    .default('ring'),
});
export type LineSpec = z.input<typeof lineSpecSchema>;

export interface Line extends z.output<typeof lineSpecSchema> {
  /** `number`, or `number/partition`. */
  name: string;
  terminals: string[];
  observed: boolean;
}

export const lineName = ({ address, partition }: { address: string; partition?: string }): string =>
  partition ? `${address}/${partition}` : address;

export function createLine(spec: LineSpec): Line {
  const parsed = lineSpecSchema.safeParse(spec);
  if (!parsed.success) throw new UserError(`line ${spec.address}: ${describeIssues(parsed.error)}`);
  const { address, partition, terminals, observed = true, outside, recording } = parsed.data;
  return {
    ...parsed.data,
    name: lineName(spec),
    terminals: terminals ?? [`SEP${address.padStart(12, '0')}${partition ? `_${partition}` : ''}`],
    observed: observed && !outside,
    recording: outside ? 'none' : recording,
  };
}

export class Directory {
  private readonly byName = new Map<string, Line>();
  private readonly firstByNumber = new Map<string, Line>();

  add(spec: LineSpec): Line {
    const line = createLine(spec);
    if (this.byName.has(line.name)) {
      throw new UserError(`line ${line.name} is declared twice; remove one, or give it another partition`);
    }
    this.byName.set(line.name, line);
    if (!this.firstByNumber.has(line.address)) this.firstByNumber.set(line.address, line);
    return line;
  }

  /** A bare number that is in several partitions finds the first, as in JTAPI. */
  find(name: string): Line | undefined {
    const declared = this.byName.get(name) ?? this.firstByNumber.get(name);
    // Outside parties are not kept, so that a long run with ever new numbers does not grow.
    return declared ?? (name.startsWith('+') ? createLine({ address: name, outside: true }) : undefined);
  }

  get observed(): Line[] {
    return [...this.byName.values()].filter((line) => line.observed);
  }
}
