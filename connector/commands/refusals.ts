/** From the gateway's errors to Trunkline's stable codes. */
import { TrunklineError, type ErrorCode } from '../../contract/errors.js';
import type { LinkError } from '../../contract/link.js';

/** Names from `CiscoJtapiException`, less their `CTIERR_` prefix. Any other is `refused`. */
const CISCO_NAMES: Partial<Record<ErrorCode, string[]>> = {
  destination_busy: ['DESTINATION_BUSY', 'REDIRECT_CALL_DESTINATION_BUSY', 'TRANSFERFAILED_DESTINATION_BUSY'],
  destination_unknown: [
    'DESTINATION_UNKNOWN',
    'REDIRECT_CALL_UNKNOWN_DESTINATION',
    'REDIRECT_CALL_DESTINATION_OUT_OF_ORDER',
    'TRANSFERFAILED_DESTINATION_UNALLOCATED',
    'INVALID_PARK_DN',
  ],
  invalid_state: [
    'ILLEGAL_CALLSTATE',
    'OPERATION_NOT_AVAILABLE_IN_CURRENT_STATE',
    'REDIRECT_CALL_INCOMPATIBLE_STATE',
    'CONSULTCALL_ALREADY_OUTSTANDING',
    'PRIMARY_CALL_STATE_INVALID',
  ],
  call_not_found: ['CALL_NOT_EXISTED', 'CALL_DROPPED', 'REDIRECT_CALL_DOES_NOT_EXIST', 'UNKNOWN_GLOBAL_CALL_HANDLE'],
  already_recording: ['RECORDING_ALREADY_INPROGRESS', 'PENDING_START_RECORDING_REQUEST'],
  not_recording: ['NO_RECORDING_SESSION', 'RECORDING_SESSION_INACTIVE', 'PENDING_STOP_RECORDING_REQUEST'],
  invocation_mismatch: ['RECORDING_INVOCATION_TYPE_NOT_MATCHING'],
  recording_not_allowed: ['RECORDING_CONFIG_NOT_MATCHING', 'BIB_NOT_CONFIGURED'],
  unavailable: ['LINE_OUT_OF_SERVICE', 'DEVICE_OUT_OF_SERVICE', 'CALL_MANAGER_NOT_AVAILABLE', 'PROVIDER_NOT_OPEN'],
  outcome_unknown: ['TIMEOUT', 'PROTOCOL_TIMEOUT', 'TRANSFERFAILED_CALLCONTROL_TIMEOUT'],
};

const CODES = new Map(
  Object.entries(CISCO_NAMES).flatMap(([code, names]) => names.map((name) => [`CTIERR_${name}`, code as ErrorCode])),
);

export function fromLinkError({ code, message, cisco, exception }: LinkError): TrunklineError {
  if (code !== 'refused' && code !== 'not_remembered') return new TrunklineError(code, message, { cisco });
  const fallback = exception === 'InvalidStateException' ? 'invalid_state' : 'refused';
  return new TrunklineError(CODES.get(cisco ?? '') ?? fallback, message, { cisco });
}
