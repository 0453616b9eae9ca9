import { TrunklineError } from './errors.js';

const MAX_BYTES = 64 * 1024;
const MAX_DEPTH = 16;

const bad = (message: string) => new TrunklineError('bad_request', message);

/** JSON from outside, within limits that make it safe to validate and store. */
export function parseJson(text: string, what: string): unknown {
  if (new TextEncoder().encode(text).length > MAX_BYTES) throw bad(`${what} is over ${MAX_BYTES} bytes`);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw bad(`${what} is not JSON; send one JSON object`);
  }
  // For its checks of depth and keys.
  canonical(json);
  return json;
}

/** JSON with sorted keys, so that a retry that orders its fields differently is still the same command. */
export function canonical(value: unknown, depth = 0): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (depth > MAX_DEPTH) throw bad(`JSON may nest at most ${MAX_DEPTH} levels`);
  if (Object.hasOwn(value, '__proto__')) throw bad('"__proto__" cannot be a key; rename it');
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${fields.map(([key, field]) => `${JSON.stringify(key)}:${canonical(field, depth + 1)}`).join()}}`;
}
