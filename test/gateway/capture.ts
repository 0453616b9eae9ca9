/** One of each kind of event that has fields of its own, as the link should carry it. */
import type { JtapiEvent } from '../../contract/jtapi.js';
import { CAPABILITIES } from './event-objects.js';

export const A = { address: '2001', partition: 'Büro', terminal: 'SEPA' };
export const B = { address: '2002', terminal: 'SEPB' };
export const OUTSIDE = { address: '+15550100' };

// Not observed, so that their settings reach no snapshot.
const line = { address: '2100', partition: 'Lab' };
const port = { terminal: 'CTIPORT' };
const intercom = { intercomTargetNumber: '2101', intercomTargetLabel: 'Zoë' };
const rtp = { rtpAddress: '192.0.2.9', rtpPort: 24_576, packetSize: 20, rtpHandle: 77 };
const call = '5064/1';
const pair = { call, finalCall: call };
const parties = { callingAddress: '+15550100', callingAddressPI: false, calledAddress: '2001', calledAddressPI: false };
export const CAPTURE: JtapiEvent[] = [
  { ev: 'CallActiveEv', call, cause: 'CAUSE_NEW_CALL', ...parties, calledPartition: 'Büro' },
  { ev: 'ConnCreatedEv', call, ...OUTSIDE, type: 'EXTERNAL', addressPI: false },
  { ev: 'CiscoHuntConnCreatedEv', call, address: '3000', type: 'HUNT_PILOT', addressPI: true },
  { ev: 'CallCtlConnEstablishedEv', call, address: '2002', callControlCause: 'CAUSE_TRANSFER', ...parties },
  { ev: 'CallCtlTermConnHeldEv', call, ...A, currentCallingAddress: '2002', currentCalledAddress: '2001' },
  { ev: 'ConnFailedEv', call, address: '2002', ciscoCause: 'CAUSE_USERBUSY', lastRedirectedAddress: '2003' },
  { ev: 'CiscoConsultCallActiveEv', call: '5065/2', heldCall: call },
  { ev: 'CiscoTransferStartEv', ...pair, transferredCall: '5065/2', transferControllerAddress: '2001' },
  { ev: 'TermConnDroppedEv', call, ...A, reason: 'REASON_TRANSFER', metaCode: 'META_CALL_TRANSFERRING' },
  { ev: 'CiscoTransferEndEv', ...pair, transferredCall: '5065/2', success: true },
  { ev: 'CiscoConferenceStartEv', ...pair, conferencedCall: '6/1', conferencedCalls: ['6/1', '7/1'] },
  {
    ev: 'CiscoConferenceEndEv',
    ...pair,
    conferenceControllerAddress: '2002',
    success: false,
    failedCalls: ['7/1'],
  },
  { ev: 'CiscoCallChangedEv', call, survivingCall: '6/1', originalCall: call, reason: 'REASON_PARKREMINDER' },
  { ev: 'CiscoCallFeatureCancelledEv', call, consultCall: '5065/2' },
  { ev: 'CiscoAddrParkStatusEv', call, ...A, parkState: 'ABANDONED', parkDN: '7001', parkedParty: '+15550100' },
  { ev: 'CiscoTermConnRecordingStartEv', call, ...B },
  { ev: 'CiscoTermConnMonitoringStartEv', call, ...B, monitorType: 'SILENT_MONITOR' },
  { ev: 'CiscoTermConnMonitorTargetInfoEv', call, ...B, monitorType: 'WHISPER_MONITOR' },
  { ev: 'CiscoAddrOutOfServiceEv', ...A, cause: 'CAUSE_DEVICE_UNREGISTERED' },
  { ev: 'CiscoAddrInServiceEv', ...A },
  { ev: 'CiscoAddrAddedToTerminalEv', ...B },
  {
    ev: 'CiscoCallSecurityStatusChangedEv',
    call,
    callSecurityStatus: 'ENCRYPTED',
    callingAddress: '2001',
    callingPartition: 'Büro',
    currentCallingAddress: '5550100',
    currentCallingAddressPI: false,
    currentCalledAddressPI: true,
    lastRedirectingAddressPI: false,
    modifiedCallingAddress: '5550199',
    globalizedCallingParty: '+15550100',
    currentCallingPartyDisplayName: '山田',
    currentCallingDisplayNamePI: true,
    currentCalledPartyDisplayName: 'Desk',
    currentCalledDisplayNamePI: false,
    voiceMailbox: '62001',
  },
  { ev: 'CiscoConferenceChainAddedEv', call, addedConnection: 'Conference-1', chainedConferenceCalls: [call, '6/1'] },
  { ev: 'CiscoConferenceChainRemovedEv', call, removedConnection: 'Conference-1' },
  { ev: 'CiscoTermConnSelectChangedEv', call, ...B, selectStatus: 'REMOTE' },
  { ev: 'CiscoTermConnPrivacyChangedEv', call, ...B, privacyStatus: true },
  { ev: 'CiscoToneChangedEv', call, ciscoCause: 'CAUSE_FAC_CMC', whichCodeRequired: 'FAC_REQUIRED' },
  { ev: 'CiscoToneChangedEv', call, ciscoCause: 'CAUSE_FAC_CMC', whichCodeRequired: 'FAC_CMC_REQUIRED' },
  { ev: 'CiscoToneChangedEv', call, ciscoCause: 'CAUSE_NOERROR' },
  { ev: 'CiscoTermConnRecordingTargetInfoEv', call, ...B, recorderAddress: '8000', recorderTerminalName: 'Trunk' },
  { ev: 'CiscoTermConnMonitorInitiatorInfoEv', call, ...B, monitorAddress: '2001', monitorTerminalName: 'SEPA' },
  { ev: 'CiscoTermConnMonitorTargetInfoEv', call, ...A, monitorAddress: '2002', monitorTerminalName: 'SEPB' },
  { ev: 'CallInvalidEv', call },

  { ev: 'CiscoProvCallParkEv', reason: 'REASON_CALLPARK', parkDN: '7009', parkedParty: '1', parkingParty: '2' },
  ...CAPABILITIES.map((can) => ({ ev: 'CiscoProviderCapabilityChangedEv', capabilities: [can] })),
  ...['Created', 'Restricted', 'Activated'].flatMap((change) => [
    { ev: `CiscoAddr${change}Ev`, ...line },
    { ev: `CiscoTerm${change}Ev`, ...port },
  ]),
  { ev: 'CiscoAddrRestrictedOnTerminalEv', ...line, ...port, ciscoCause: 'CAUSE_USER_RESTRICTED' },
  { ev: 'CiscoAddrActivatedOnTerminalEv', ...line, ...port },
  {
    ev: 'CiscoAddrInServiceEv',
    ...line,
    ...port,
    ...intercom,
    recordingConfig: 'SELECTIVE_RECORDING',
    autoAcceptStatus: true,
  },
  { ev: 'CiscoAddrRecordingConfigChangedEv', ...line, ...port, recordingConfig: 'AUTO_RECORDING' },
  { ev: 'CiscoAddrAutoAcceptStatusChangedEv', ...line, ...port, autoAcceptStatus: false },
  { ev: 'CiscoAddrIntercomInfoChangedEv', ...line, ...intercom },
  { ev: 'CallCtlAddrForwardEv', ...line, forwarding: '2002' },
  { ev: 'CallCtlAddrForwardEv', ...line },
  { ev: 'CallCtlAddrMessageWaitingEv', ...line, messageWaiting: true },
  {
    ev: 'CiscoTermInServiceEv',
    terminal: 'SEPX',
    terminalKind: 'phone',
    typeName: 'Cisco 8845',
    emLoginUsername: 'zoe',
  },
  { ev: 'CiscoTermInServiceEv', terminal: 'RP', terminalKind: 'route_point' },
  { ev: 'CiscoTermInServiceEv', ...port, terminalKind: 'cti_port', dndStatus: false },
  { ev: 'CiscoTermDNDStatusChangedEv', ...port, dndStatus: true },
  ...[...'09AD*#'].map((buttonPressed) => ({ ev: 'CiscoTermButtonPressedEv', ...port, buttonPressed })),
  { ev: 'CiscoTermRegistrationFailedEv', ...port, errorCode: 'MEDIA_CAPABILITY_MISMATCH' },
  { ev: 'CiscoMediaOpenLogicalChannelEv', call, ...port, payloadType: 'g722', packetSize: 30, rtpHandle: 77 },
  { ev: 'CiscoRTPInputStartedEv', call, ...port, ...rtp, payloadType: 'g711ulaw' },
  { ev: 'CiscoRTPOutputStartedEv', call, ...port, ...rtp, payloadType: 'G728' },
  { ev: 'CiscoRTPInputStoppedEv', call, ...port, rtpHandle: 77 },
  { ev: 'CiscoRTPOutputStoppedEv', ...port },
  { ev: 'CiscoAddrRemovedFromTerminalEv', ...line, ...port },
  { ev: 'CiscoAddrRemovedEv', ...line },
  { ev: 'CiscoTermRemovedEv', ...port },
];
