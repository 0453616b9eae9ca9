/** What the application user's roles and lines mean for Trunkline. No I/O. */
import type { CucmConfig } from '../../contract/config-cucm.js';
import type { Survey } from '../../infra/gateway/inspect.js';
import { fail, ok, warn, type Finding } from './finding.js';

const ROLES: Record<keyof Survey['roles'], [group: string, without: string]> = {
  record: ['Standard CTI Allow Call Recording', 'recordings cannot be started or paused'],
  connectedTransfer: [
    'Standard CTI Allow Control of Phones supporting Connected Xfer and conf',
    'most current phones are restricted',
  ],
  rollover: ['Standard CTI Allow Control of Phones supporting Rollover Mode', 'phones in rollover mode are restricted'],
  parkMonitor: ['Standard CTI Allow Call Park Monitoring', 'cucm.parkMonitor has no effect'],
};
const ASSOCIATE = "add the phones to the application user's Controlled Devices";

const list = ({ count, first }: Survey['missing']) =>
  first.join(', ') + (count > first.length ? ` and ${count - first.length} more` : '');

export function judgeSurvey(
  { roles, usable, missing, restricted }: Survey,
  { lines: wanted, parkMonitor }: CucmConfig,
): Finding[] {
  const lacking = Object.entries(ROLES)
    .filter(([role]) => !roles[role as keyof typeof roles] && (role !== 'parkMonitor' || parkMonitor))
    .map(([, role]) => role);
  const findings = lacking.map(([group, without]) => warn('roles', `${without}; add the user to "${group}"`));
  if (lacking.length === 0) findings.push(ok('roles', 'the user may record and control every kind of phone'));

  if (missing.count > 0) {
    findings.push(
      fail('lines', `the user cannot see ${list(missing)}; check the number and partition, or ${ASSOCIATE}`),
    );
  }
  if (restricted.count > 0) {
    // Under "*" nobody asked for these lines by name.
    const report = wanted.includes('*') && usable > 0 ? warn : fail;
    const groups = roles.connectedTransfer && roles.rollover ? '' : ', or add the "Control of Phones" groups above';
    const cure = `tick "Allow Control of Device from CTI" on the phone and on the line${groups}`;
    findings.push(report('lines', `CUCM restricts ${list(restricted)}; ${cure}`));
  }
  if (usable > 0) findings.push(ok('lines', `${usable} can be observed`));
  else if (missing.count + restricted.count === 0)
    findings.push(fail('lines', `there is none to observe; ${ASSOCIATE}`));
  return findings;
}
