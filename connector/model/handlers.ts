/** What the model does with each JTAPI event. An event that is not listed here is ignored. */
import type { Terminal } from '../../contract/call.js';
import { MARK_EVENT, SNAPSHOT_END_EVENT, type JtapiEvent } from '../../contract/jtapi.js';
import { refOf } from '../../contract/party.js';
import { addParty, removeParty, setState } from './connections.js';
import { doubt, onProviderInService, onProviderLost, postponeSnapshot, reconcile } from './gaps.js';
import { onAbsorbedInvalid, onCallChanged, onJoinEnd, onJoinStart } from './joins.js';
import { addressOf, isSnapshot } from './jtapi-terms.js';
import { beginCall, remnantOf } from './lifetime.js';
import { onMark } from './notes.js';
import { onParkStatus, type ParkStatus } from './park.js';
import type { CallRecord, ConnectionState, Session } from './records.js';
import { onDeviceService, onLineRemoved, onLineService } from './service.js';
import { failRecording, startSession, stopSession } from './sessions.js';
import { comeIntoSight, leaveSight } from './sight.js';
import { partyOfTerminal, setTerminal } from './terminals.js';
import type { Turn } from './turn.js';
import { contextOf } from './view.js';

type Handler = (turn: Turn, event: JtapiEvent) => void;
type CallHandler = (turn: Turn, call: CallRecord, event: JtapiEvent) => void;

/** The caller and called party as JTAPI's getters give them. The first word stands: later ones are unreliable. */
function learnGetters(turn: Turn, call: CallRecord, event: JtapiEvent): void {
  const { callingAddress, callingPartition, calledAddress, calledPartition } = event;
  if (callingAddress) call.caller ??= refOf({ address: callingAddress, partition: callingPartition });
  if (calledAddress) call.called ??= refOf({ address: calledAddress, partition: calledPartition });
  for (const { call: nativeId, address } of turn.withheld) {
    if (nativeId === event.call && address && !call.withheld.includes(address)) call.withheld.push(address);
  }
}

/** For events that mean nothing on a call that is not known. */
const onKnown =
  (handle: CallHandler): Handler =>
  (turn, event) => {
    const call = turn.store.callOf(event.call);
    if (!call) return;
    learnGetters(turn, turn.touch(call), event);
    handle(turn, call, event);
  };

/** For events that show a call to exist. Only those that `revive` can bring back an id whose call is over. */
const onAny =
  (handle: CallHandler, { revive }: { revive: boolean }): Handler =>
  (turn, event) => {
    if (event.call !== undefined && !turn.store.callOf(event.call)) {
      const remnant = remnantOf(turn.store, event.call);
      const expected = turn.store.joins.get(event.call) !== undefined;
      if (remnant && !expected && (remnant.draining || !revive)) return;
      const call = beginCall(turn, event.call);
      if (isSnapshot(event) || !event.ev.endsWith('ActiveEv')) call.inProgress = true;
    }
    onKnown(handle)(turn, event);
  };

const active = onAny(
  (turn, call, { heldCall }) => {
    if (call.outOfSight) comeIntoSight(turn, call);
    const parent = turn.store.callOf(heldCall);
    if (!parent || parent === call || call.parentId) return;
    call.parentId = parent.id;
    call.inherited = contextOf(parent);
  },
  { revive: true },
);

const connection = (state?: ConnectionState) =>
  onAny(
    (turn, call, event) => {
      const address = addressOf(event);
      const party = address && addParty(turn, call, address, event);
      if (party && state) setState(turn, call, party, state, event);
    },
    { revive: false },
  );

const disconnected = onKnown((turn, call, event) => {
  const address = addressOf(event);
  if (address) removeParty(turn, call, address, event);
});

const terminal = (state?: Terminal['state']) => onKnown((turn, call, event) => setTerminal(turn, call, event, state));

const onPhone = (handle: (turn: Turn, call: CallRecord, phone: Omit<Session, 'kind'>) => void) =>
  onKnown((turn, call, event) => {
    const party = partyOfTerminal(call, event);
    if (party) handle(turn, call, { party: refOf(party), terminal: event.terminal });
  });

const session = (act: typeof startSession, kind: Session['kind']) =>
  onPhone((turn, call, phone) => act(turn, call, { kind, ...phone }));

const PARK_STATUSES: readonly string[] = ['PARKED', 'REMINDER', 'RETRIEVED', 'FORWARDED', 'ABANDONED'];

const parkStatus: Handler = (turn, event) => {
  const name = event.parkState?.replace('PARK_STATUS_', '') ?? '';
  if (!PARK_STATUSES.includes(name) || event.call === undefined) return;
  const status = name as ParkStatus;
  let call = turn.store.callOf(event.call);
  if (!call) {
    const remnant = remnantOf(turn.store, event.call);
    const isParked = status === 'PARKED' || status === 'REMINDER';
    if (!isParked || remnant?.absorbed) return;
    call = Object.assign(beginCall(turn, event.call), { inProgress: true, outOfSight: true, answeredAt: turn.now });
  }
  const parked = addressOf({ address: event.parkedParty });
  const report = { status, slot: event.parkDN, by: addressOf(event), parked, snapshot: isSnapshot(event) };
  onParkStatus(turn, turn.touch(call), { ...report, monitored: true });
};

const MONITOR_STATUSES: Partial<Record<string, ParkStatus>> = {
  REASON_CALLPARK: 'PARKED',
  REASON_CALLUNPARK: 'RETRIEVED',
  REASON_CALLPARKREMINDER: 'REMINDER',
  REASON_CALLPARKREMAINDER: 'REMINDER',
};

/** The park number monitor covers the whole cluster, so it speaks only for calls that are already known. */
const parkMonitor = onKnown((turn, call, event) => {
  const status = MONITOR_STATUSES[event.reason ?? ''];
  const by = addressOf({ address: event.parkingParty });
  if (status) onParkStatus(turn, call, { status, slot: event.parkDN, by, monitored: false, snapshot: false });
});

export const HANDLERS = new Map<string, Handler>(
  Object.entries<Handler>({
    CallActiveEv: active,
    CiscoConsultCallActiveEv: active,
    CallInvalidEv: (turn, event) => {
      const call = turn.store.callOf(event.call);
      if (call && !call.outOfSight) leaveSight(turn, turn.touch(call));
      else if (event.call !== undefined) onAbsorbedInvalid(turn, event.call);
    },
    // Comes for each observer that leaves, so it proves nothing while the call has parties.
    CallObservationEndedEv: onKnown((turn, call) => {
      if (call.parties.length > 0) doubt(turn, call);
      else if (!call.outOfSight) leaveSight(turn, call);
    }),

    ConnCreatedEv: connection(),
    CiscoHuntConnCreatedEv: connection(),
    ConnInProgressEv: connection('offered'),
    ConnAlertingEv: connection('alerting'),
    ConnConnectedEv: connection('connected'),
    ConnFailedEv: connection('failed'),
    ConnDisconnectedEv: disconnected,
    CallCtlConnInitiatedEv: connection('initiated'),
    CallCtlConnDialingEv: connection('dialing'),
    CallCtlConnOfferedEv: connection('offered'),
    CallCtlConnQueuedEv: connection('queued'),
    CallCtlConnAlertingEv: connection('alerting'),
    CallCtlConnNetworkReachedEv: connection('offered'),
    CallCtlConnNetworkAlertingEv: connection('alerting'),
    CallCtlConnEstablishedEv: connection('connected'),
    CallCtlConnFailedEv: connection('failed'),
    CallCtlConnDisconnectedEv: disconnected,

    TermConnRingingEv: terminal('ringing'),
    TermConnActiveEv: terminal('talking'),
    TermConnPassiveEv: terminal('passive'),
    TermConnDroppedEv: terminal(),
    CallCtlTermConnRingingEv: terminal('ringing'),
    CallCtlTermConnTalkingEv: terminal('talking'),
    CallCtlTermConnHeldEv: terminal('held'),
    CallCtlTermConnBridgedEv: terminal('passive'),
    CallCtlTermConnInUseEv: terminal('passive'),
    CallCtlTermConnDroppedEv: terminal(),
    CiscoCallCtlTermConnHeldReversionEv: onKnown((turn, call, event) => {
      const party = partyOfTerminal(call, event);
      if (party && !isSnapshot(event)) turn.emit(call, 'hold_reverted', { party });
    }),

    CiscoTransferStartEv: (turn, event) => onJoinStart(turn, 'transfer', event),
    CiscoTransferEndEv: (turn, event) => onJoinEnd(turn, 'transfer', event),
    CiscoConferenceStartEv: (turn, event) => onJoinStart(turn, 'conference', event),
    CiscoConferenceEndEv: (turn, event) => onJoinEnd(turn, 'conference', event),
    CiscoCallChangedEv: onCallChanged,

    CiscoAddrParkStatusEv: parkStatus,
    CiscoProvCallParkEv: parkMonitor,

    CiscoTermConnRecordingStartEv: session(startSession, 'recording'),
    CiscoTermConnRecordingEndEv: session(stopSession, 'recording'),
    CiscoTermConnRecordingFailedEv: onPhone((turn, call, phone) =>
      failRecording(turn, call, phone.party, phone.terminal),
    ),
    CiscoTermConnMonitoringStartEv: session(startSession, 'monitoring'),
    CiscoTermConnMonitoringEndEv: session(stopSession, 'monitoring'),

    ProvInServiceEv: onProviderInService,
    ProvOutOfServiceEv: (turn) => onProviderLost(turn, 'provider.out_of_service'),
    ProvShutdownEv: (turn) => onProviderLost(turn, 'provider.shutdown'),
    CiscoAddrInServiceEv: (turn, event) => {
      onLineService(turn, event, true);
      if (!isSnapshot(event)) postponeSnapshot(turn);
    },
    CiscoAddrOutOfServiceEv: (turn, event) => onLineService(turn, event, false),
    CiscoAddrRemovedEv: onLineRemoved,
    CiscoTermInServiceEv: (turn, event) => onDeviceService(turn, event, true),
    CiscoTermOutOfServiceEv: (turn, event) => onDeviceService(turn, event, false),

    [MARK_EVENT]: onMark,
    [SNAPSHOT_END_EVENT]: reconcile,
  }),
);
