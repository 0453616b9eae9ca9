import { pino } from 'pino';
import type { Log } from '../../contract/log.js';

export const quietLog: Log = pino({ level: 'silent' });
