/** Route points, a routing service's answer, and the dial policy. */
import { z } from 'zod';
import { contextSchema } from './call.js';
import { onwardShape } from './commands.js';
import { dialStringSchema } from './park-policy.js';

export const DEFAULT_ROUTE_TIMEOUT_MS = 2000;

export const routePointSchema = z.strictObject({
  line: z.string().min(1),
  partition: z.string().optional(),
  default: dialStringSchema.describe('Where calls go when the service is slow, wrong or absent.'),
  // CUCM gives up at 4 s, and the gateway chooses the default by itself at 3.5 s.
  timeoutMs: z.int().min(1).max(3000).default(DEFAULT_ROUTE_TIMEOUT_MS).describe('How long the service may take.'),
});
export type RoutePoint = z.output<typeof routePointSchema>;

export const routeAnswerSchema = z.strictObject({ ...onwardShape, context: contextSchema.optional() });
export type RouteAnswer = z.infer<typeof routeAnswerSchema>;

const RANGE = '\\[\\^?(?:0-\\d|1-[1-9]|2-[2-9]|3-[3-9]|4-[4-9]|5-[5-9]|6-[6-9]|7-[7-9]|8-[89]|[\\d*#])+\\]';

const patternsSchema = z.array(
  z
    .string()
    .max(254)
    .regex(new RegExp(`^(?:\\\\\\+|[\\w+*#@.!-]|${RANGE})+$`), 'expected a pattern such as 2XXX, 9[2-9]XXXXXX or +49!')
    .refine((pattern) => pattern.split('!').length <= 3, 'a pattern may have at most two "!"'),
);

export const dialPolicySchema = z.strictObject({
  allow: patternsSchema.optional().describe('If given, a number must match one of these.'),
  deny: patternsSchema.default([]).describe('A number must match none of these.'),
});
export type DialPolicy = z.output<typeof dialPolicySchema>;
