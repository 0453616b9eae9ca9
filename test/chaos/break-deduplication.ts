/**
 * Preloaded into the connectors by `--break-deduplication`. It gives each event a random id, so that neither the
 * connector nor JetStream knows a replayed event for one that is already stored.
 */
import { register, type LoadHook } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const BROKEN = 'export const eventId = () => crypto.randomUUID(), positionOf = () => undefined;';

export const load: LoadHook = (url, context, next) =>
  url.endsWith('/connector/model/event-id.js')
    ? { format: 'module', source: BROKEN, shortCircuit: true }
    : next(url, context);

// Node loads this file again on a thread of its own, for the hook.
if (isMainThread) register(import.meta.url);
