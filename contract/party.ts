import type { Party, PartyRef } from './call.js';

/** An address is a number and a partition; the same number in another partition is another party. */
export function sameParty(a: PartyRef | null | undefined, b: PartyRef | null | undefined): boolean {
  return Boolean(a && b && a.address === b.address && a.partition === b.partition);
}

export function refOf({ address, partition }: PartyRef): PartyRef {
  return partition ? { address, partition } : { address };
}

/** `2001`, or `2001/Sales` in a partition. */
export function partyName({ address, partition }: Pick<PartyRef, 'address' | 'partition'>): string {
  return partition ? `${address}/${partition}` : address;
}

/** Whether a party is the line that a user named. With no partition named, any partition fits. */
export function isNamed(party: PartyRef, named: { line?: string; partition?: string }): boolean {
  if (named.line !== undefined && party.address !== named.line) return false;
  return named.partition === undefined || (party.partition ?? '') === named.partition;
}

/** The arguments by which a command names exactly this party. */
export function lineArgs({ address, partition }: PartyRef): { line: string; partition: string } {
  return { line: address, partition: partition ?? '' };
}

export const isUp = ({ state }: Party): boolean => state === 'connected' || state === 'held';
