import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import type { LinkConfig } from '../../contract/config.js';
import type { LinkCredentials } from '../../contract/link.js';
import { certificatesIn } from '../../infra/certificate-check.js';
import { readLinkCredentials, type LinkEnd } from '../../infra/certificates.js';
import { attempt, fail, judgeExpiry, skip, type Finding } from './finding.js';

const ENDS = ['gateway', 'connector'] as const;
const RENEW = 'make new ones with `trunkline certs renew --gateway-host HOST`, as docs/gateway.md describes';

const checkName = (end: LinkEnd) => `link certificate (${end})`;

export function judgeLinkCertificate(end: LinkEnd, pem: LinkCredentials, host: string, now: number): Finding {
  const check = checkName(end);
  const own = new X509Certificate(pem.cert);
  const chain = certificatesIn(pem.cert);
  const ca = certificatesIn(pem.ca).find(({ publicKey }) => chain.some((one) => one.verify(publicKey)));
  if (!ca) return fail(check, `link.ca did not sign it; use files of one set, or ${RENEW}`);
  if (end === 'gateway' && !(isIP(host) ? own.checkIP(host) : own.checkHost(host))) {
    return fail(check, `it does not name link.host, ${host}; ${RENEW}`);
  }
  if (Date.parse(own.validFrom) > now)
    return fail(check, `not valid before ${own.validFrom}; set this machine's clock`);
  return judgeExpiry(check, Math.min(...[...chain, ca].map(({ validTo }) => Date.parse(validTo))), now, RENEW);
}

/** A machine that runs one end has no need of the other's key. */
export const hasKey = (link: LinkConfig, end: LinkEnd) => link[end] !== undefined && existsSync(link[end].key);

export function checkLinkCertificates(link: LinkConfig): Promise<Finding[]> {
  return Promise.all(
    ENDS.map(async (end) => {
      if (!hasKey(link, end) && ENDS.some((other) => hasKey(link, other))) {
        return skip(checkName(end), `its key is not on this machine, so the ${end} cannot run here`);
      }
      return attempt(checkName(end), async () =>
        judgeLinkCertificate(end, await readLinkCredentials(link, end), link.host, Date.now()),
      );
    }),
  );
}
