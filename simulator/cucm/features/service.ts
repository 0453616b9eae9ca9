/** The provider's and the lines' service state, and snapshots. */
import { SNAPSHOT_END_EVENT } from '../../../contract/jtapi.js';
import type { Line } from '../directory.js';
import type { Exchange } from '../exchange.js';
import { describeParkings } from './park.js';

const SNAPSHOT = { cause: 'CAUSE_SNAPSHOT', metaCode: 'META_SNAPSHOT' };

export function reportLines({ observer }: Exchange, lines: Line[], state: 'InService' | 'OutOfService'): void {
  for (const { address, partition, terminals } of lines) {
    for (const terminal of terminals) {
      observer.report('address', `CiscoAddr${state}Ev`, { address, partition, terminal });
    }
  }
  for (const terminal of new Set(lines.flatMap((line) => line.terminals))) {
    observer.report('terminal', `CiscoTerm${state}Ev`, { terminal });
  }
}

/** JTAPI's own snapshot has no end marker: only one that a gateway was asked for does. */
export function openProvider(exchange: Exchange): void {
  const { observer } = exchange;
  if (observer.inService) return;
  observer.inService = true;
  describeService(exchange);
  observer.tagged(SNAPSHOT, () => {
    describeCalls(exchange);
    describeParkings(exchange);
  });
}

/** The people stay connected; only the view of them is lost. */
export function loseProvider(exchange: Exchange): void {
  const { observer } = exchange;
  for (const call of exchange.calls.values()) observer.endObservation(call);
  reportLines(exchange, exchange.directory.observed, 'OutOfService');
  observer.report('provider', 'ProvOutOfServiceEv');
  observer.inService = false;
}

/** It has no park status, because JTAPI gives a gateway no way to ask for that. */
export function snapshot(exchange: Exchange): void {
  exchange.observer.tagged(SNAPSHOT, () => {
    describeService(exchange);
    describeCalls(exchange);
  });
  exchange.observer.report('provider', SNAPSHOT_END_EVENT, { cause: undefined });
}

function describeService(exchange: Exchange): void {
  exchange.observer.report('provider', 'ProvInServiceEv');
  reportLines(exchange, exchange.directory.observed, 'InService');
}

function describeCalls({ calls, observer }: Exchange): void {
  for (const call of calls.values()) observer.describeCall(call);
}
