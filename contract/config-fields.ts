/** Field types that more than one part of the configuration uses. */
import { z } from 'zod';

/** The loader makes these absolute, from the folder of the configuration file. */
export const pathSchema = z.string().min(1).meta({ format: 'path' });

/** Never printed, in an error or otherwise. */
export const secretSchema = z.string().min(1).meta({ writeOnly: true });

export const portSchema = z.int().min(1).max(65_535);

export const LOOPBACK = '127.0.0.1';
