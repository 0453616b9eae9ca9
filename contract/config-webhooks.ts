import { z } from 'zod';
import { secretSchema } from './config-fields.js';

export const webhookSchema = z.strictObject({ url: z.string().min(1), secret: secretSchema });
