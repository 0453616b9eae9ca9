/** How the confirmed recording differs from the wanted one. Pure. */
import type { Call, Party, PartyRef } from '../../contract/call.js';
import { isoTime } from '../../contract/cloud-event.js';
import { isUp, partyName, sameParty } from '../../contract/party.js';
import type { RecordingStatus } from '../../contract/steps.js';
import type { RecordingState } from '../state.js';

export const wantedOf = ({ pausedUntil, wanted }: RecordingState): RecordingStatus['wanted'] =>
  pausedUntil === undefined ? wanted : 'paused';

export function statusOf(recording: RecordingState, call: Call | undefined): RecordingStatus {
  const { pausedUntil } = recording;
  return {
    wanted: wantedOf(recording),
    active: call?.recording.active ?? false,
    pausedUntil: pausedUntil === undefined ? undefined : isoTime(pausedUntil),
  };
}

const isAmong = (lines: PartyRef[], party: PartyRef) => lines.some((line) => sameParty(line, party));

/** The lines to start now. CUCM records only a phone that is talking, so on hold there are none yet. */
export function linesToStart(recording: RecordingState, call: Call): PartyRef[] {
  if (wantedOf(recording) !== 'on' || call.park) return [];
  if (call.parties.filter((party) => isUp(party) && !party.kind).length < 2) return [];
  const observed = call.parties.filter((party) => party.observed);
  const isTalking = ({ state }: Party) => state === 'connected';

  const chosen = observed.filter((party) => isAmong(recording.lines, party));
  if (chosen.length > 0) return chosen.filter((party) => isTalking(party) && !isAmong(call.recording.lines, party));
  if (call.recording.active) return [];
  // None was named, or the call has been transferred: record whoever has the caller now.
  const agent = observed.find((party) => isUp(party) && !sameParty(party, call.caller));
  const line = agent ?? observed.find(isUp);
  return line && isTalking(line) ? [line] : [];
}

export function linesToStop(recording: RecordingState, call: Call): PartyRef[] {
  const wanted = wantedOf(recording);
  return wanted === 'paused' || wanted === 'off' ? call.recording.lines : [];
}

/** Changes whenever a request that failed is worth making again. */
export function situationOf(recording: RecordingState, call: Call): string {
  return [wantedOf(recording), ...call.parties.map((party) => `${partyName(party)} ${party.state}`)].join();
}
