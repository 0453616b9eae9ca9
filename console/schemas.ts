/** The shapes that HTTP adds to the contract's. */
import { z } from 'zod';
import { callSchema } from '../contract/call.js';
import { TYPE_PREFIX } from '../contract/cloud-event.js';
import { deviceSchema, lineSchema } from '../contract/equipment.js';

const site = z.string();

export const siteCallSchema = callSchema.extend({ site });
export const siteLineSchema = lineSchema.extend({ site });
export const siteDeviceSchema = deviceSchema.extend({ site });

export const eventSchema = z
  .object({
    specversion: z.literal('1.0'),
    id: z.string(),
    source: z.string(),
    type: z.string().describe(`Such as \`${TYPE_PREFIX}call.ringing\`.`),
    time: z.string().meta({ format: 'date-time' }),
    subject: z.string().optional().describe("The call's id."),
    site,
    data: z.object({ seq: z.int().optional(), call: callSchema.optional() }),
  })
  .describe('A CloudEvent, as on NATS. `trunkline asyncapi` gives the `data` of each type.');
