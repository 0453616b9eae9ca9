import { z } from 'zod';
import { LOOPBACK, portSchema, secretSchema } from './config-fields.js';

export const httpSchema = z.strictObject({
  host: z.string().min(1).default(LOOPBACK),
  port: portSchema.default(8748),
  token: secretSchema.optional().describe('The bearer token for /v1. `dev` makes one if there is none.'),
});
