/** Every command: its arguments and its result. A command is a NATS request on `cmd.<site>.<name>`. */
import { z } from 'zod';
import { callSchema, callStateSchema, contextSchema, partyRefSchema } from './call.js';
import { ERROR_CODES, type ErrorBody, type ErrorCode } from './errors.js';
import { TIME_RULE } from './jtapi.js';
import { recordingInvocationSchema, toneSchema } from './link-ops.js';
import { dialStringSchema } from './park-policy.js';

/** For a command that gives no deadline. */
export const DEFAULT_DEADLINE_MS = 10_000;
/** A later deadline is brought forward to this, which bounds how long the gateway must remember the id. */
export const MAX_DEADLINE_MS = 300_000;

const name = z.string().min(1).max(256);

/** Which observed line acts. Needed only where more than one could. */
export const lineChoice = {
  line: name.optional(),
  partition: z.string().max(256).optional().describe('"" is the line with no partition.'),
};
const phoneChoice = { ...lineChoice, terminal: name.optional() };
const onCall = { callId: name, ...phoneChoice };
const onLine = { ...phoneChoice, line: name };

const done = z.object({});
/** `callId` is missing only if the call's events have not come, or the command is a late repeat. */
const newCall = z.object({ callId: z.string().optional(), nativeId: z.string().optional() });

const command = <Args extends z.ZodType, Result extends z.ZodType>(args: Args, result: Result) => ({ args, result });

export const COMMANDS = {
  dial: command(z.strictObject({ ...onLine, to: dialStringSchema }), newCall),
  answer: command(z.strictObject(onCall), done),
  hangup: command(z.strictObject(onCall), done),
  hold: command(z.strictObject(onCall), done),
  resume: command(z.strictObject(onCall), done),
  consult: command(z.strictObject({ ...onCall, to: dialStringSchema }), newCall),
  transfer: command(
    z
      .strictObject({ ...onCall, to: dialStringSchema.optional(), consultCallId: name.optional() })
      .refine(({ to, consultCallId }) => (to === undefined) !== (consultCallId === undefined), {
        error: 'give either "to" (single step) or "consultCallId" (complete a consult)',
      }),
    done,
  ),
  redirect: command(z.strictObject({ ...onCall, to: dialStringSchema }), done),
  park: command(z.strictObject(onCall), z.object({ slot: z.string().optional() })),
  unpark: command(z.strictObject({ ...onLine, slot: dialStringSchema }), done),
  start_recording: command(
    z.strictObject({
      ...onCall,
      tone: toneSchema.default('none'),
      invocation: recordingInvocationSchema.default('silent'),
    }),
    done,
  ),
  stop_recording: command(z.strictObject({ ...onCall, invocation: recordingInvocationSchema.default('silent') }), done),
  set_context: command(z.strictObject({ callId: name, context: contextSchema }), done),
  /** Used by the recording step, so that a pause follows the call to whichever actor has it next. */
  mark_pause: command(z.strictObject({ callId: name, until: z.iso.datetime().nullable() }), done),

  get_call: command(z.strictObject({ callId: name }), callStateSchema.extend({ consults: z.array(callStateSchema) })),
  list_calls: command(
    z.strictObject({ after: name.optional() }),
    z.object({ calls: z.array(callSchema), next: z.string().optional() }),
  ),
  get_line: command(
    z.strictObject({ ...lineChoice, line: name }),
    z.object({ lines: z.array(partyRefSchema.extend({ inService: z.boolean(), talking: z.boolean() })) }),
  ),
};

export type CommandName = keyof typeof COMMANDS;
/** As a caller writes them. */
export type CommandArgs<Name extends CommandName> = z.input<(typeof COMMANDS)[Name]['args']>;
/** With defaults filled in. */
export type ParsedArgs<Name extends CommandName> = z.output<(typeof COMMANDS)[Name]['args']>;
export type CommandResult<Name extends CommandName> = z.output<(typeof COMMANDS)[Name]['result']>;
export type Reply<Name extends CommandName = CommandName> =
  { ok: true; result: CommandResult<Name> } | { ok: false; error: ErrorBody };

export const errorBodySchema: z.ZodType<ErrorBody> = z.object({
  code: z.enum(Object.keys(ERROR_CODES) as ErrorCode[]),
  message: z.string(),
  cisco: z.string().optional(),
});

/** The fields that every command has beside its arguments. */
export const envelopeSchema = z.looseObject(
  {
    id: z
      .string({ error: 'every command needs an id of your choosing, such as a UUID; repeat it when you retry' })
      .min(1)
      .max(200),
    deadline: z
      .union(
        [z.iso.datetime({ offset: true }).transform((time) => Date.parse(time)), z.number().nonnegative()],
        TIME_RULE,
      )
      .optional(),
  },
  { error: 'a command is a JSON object, such as {"id":"1","callId":"…"}' },
);

export interface CommandRequest<Name extends CommandName = CommandName> {
  site: string;
  name: Name;
  id: string;
  /** Milliseconds since 1970. */
  deadline: number;
  args: CommandArgs<Name>;
}
