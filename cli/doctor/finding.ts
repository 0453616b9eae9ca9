import { messageOf } from '../../contract/errors.js';

export interface Finding {
  site?: string;
  check: string;
  /** `warn` works for now, or could not be told; `skip` does not apply or waits on another check. */
  status: 'ok' | 'warn' | 'fail' | 'skip';
  /** For a warning or failure, the cause and then the cure. */
  message: string;
}

const finding =
  (status: Finding['status']) =>
  (check: string, message: string): Finding => ({ check, status, message });
export const ok = finding('ok');
export const warn = finding('warn');
export const fail = finding('fail');
export const skip = finding('skip');

/** Trunkline's own errors carry their cure, so one that is thrown is the finding. */
export function attempt(check: string, run: () => Promise<Finding>): Promise<Finding> {
  return run().catch((error: unknown) => fail(check, messageOf(error)));
}

const DAY_MS = 86_400_000;
const RENEW_DAYS = 30;

export function judgeExpiry(check: string, expires: number, now: number, cure: string): Finding {
  const date = new Date(expires).toISOString().slice(0, 10);
  if (expires <= now) return fail(check, `expired on ${date}; ${cure}`);
  if (expires < now + RENEW_DAYS * DAY_MS) return warn(check, `expires on ${date}; ${cure}`);
  return ok(check, `valid until ${date}`);
}

export function formatFindings(findings: Finding[]): string {
  const names = findings.map(({ site, check }) => (site ? `${site}: ${check}` : check));
  const width = Math.max(...names.map((name) => name.length));
  return findings
    .map(({ status, message }, index) => {
      const head = `${(status === 'fail' ? 'FAIL' : status).padEnd(4)}  ${names[index]?.padEnd(width)}  `;
      return head + message.replaceAll('\n', `\n${' '.repeat(head.length)}`);
    })
    .join('\n');
}
