/** Calls as they really are, seen or not, in the words of Trunkline's own events. */
import { isHeld, type Call, type LegState } from './call.js';

export interface TrueParty {
  address: string;
  partition?: string;
  state: LegState | 'held';
  recording: boolean;
}

export interface TrueCall {
  id: string;
  /** A parked call has its park number here, as `queued`. */
  parties: TrueParty[];
}

export function truthOf({ id, legs }: Call): TrueCall {
  return {
    id,
    parties: legs.map((leg) => ({
      address: leg.line.address,
      ...(leg.line.partition ? { partition: leg.line.partition } : {}),
      state: isHeld(leg) ? 'held' : leg.state,
      recording: leg.session !== undefined,
    })),
  };
}
