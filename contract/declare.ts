import { z } from 'zod';

/** An event's entry in a table: when it happens, and its fields. The reference page and AsyncAPI document follow from it. */
export const event = <Shape extends z.ZodRawShape = Record<never, never>>(when: string, fields = {} as Shape) =>
  z.object(fields).describe(when);
