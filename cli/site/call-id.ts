import type { Trunkline } from '../../client/client.js';
import type { Call } from '../../contract/call.js';
import { TrunklineError } from '../../contract/errors.js';

/** A whole id has 24 digits. */
const ID_START = /^[\da-f]{4,23}$/;

/** Lists show only the start of an id, so that will do. A live call is preferred to a finished one. */
export async function resolveCallId(trunkline: Trunkline, given: string): Promise<string> {
  if (!ID_START.test(given)) return given;
  const fitting = (calls: Call[]) => calls.map(({ id }) => id).filter((id) => id.startsWith(given));
  // A finished call can be found even while its site is away.
  let ids = fitting(await trunkline.calls().catch(() => []));
  if (ids.length === 0) ids = fitting((await trunkline.recentCalls({ search: given })).map(({ call }) => call));
  if (ids.length > 1)
    throw new TrunklineError('ambiguous', `several calls' ids start with ${given}: ${ids.join(', ')}`);
  return ids[0] ?? given;
}
