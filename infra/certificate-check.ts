/** Finds, ahead of time, what would make the link's TLS handshake fail. */
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import type { LinkConfig } from '../contract/config.js';
import { LinkSettingError, readLinkCredentials, type LinkEnd } from './certificates.js';

export const certificatesIn = (pem: string) => pem.split(/(?=-----BEGIN)/).map((block) => new X509Certificate(block));

/** When the first certificate in `pem` to expire does so, in seconds since 1970. */
export function expiryOf(pem: string): number {
  return Math.min(...certificatesIn(pem).map(({ validTo }) => Date.parse(validTo) / 1000));
}

async function checkEnd(link: LinkConfig, end: LinkEnd, now: number): Promise<LinkSettingError[]> {
  const { ca, cert } = await readLinkCredentials(link, end);
  const problems: LinkSettingError[] = [];
  const refuse = (problem: string) => problems.push(new LinkSettingError(`link.${end}.cert`, problem));

  const own = new X509Certificate(cert);
  if (now > Date.parse(own.validTo)) refuse(`it expired on ${own.validTo}; replace it`);
  if (now < Date.parse(own.validFrom)) refuse(`it is not valid until ${own.validFrom}; check this machine's clock`);
  const roots = certificatesIn(ca);
  if (!certificatesIn(cert).some((signed) => roots.some((root) => signed.verify(root.publicKey)))) {
    refuse('it is not signed by link.ca; use files of one set');
  }
  if (end === 'gateway' && !(isIP(link.host) ? own.checkIP(link.host) : own.checkHost(link.host))) {
    refuse(`it does not name link.host (${link.host}); add it with \`trunkline certs renew --gateway-host\``);
  }
  return problems;
}

/** Checks each end that `link` has files for. */
export async function checkLinkCertificates(link: LinkConfig, now = Date.now()): Promise<LinkSettingError[]> {
  const problems = new Map<string, LinkSettingError>();
  for (const end of ['gateway', 'connector'] as const) {
    if (!link[end]) continue;
    const found = await checkEnd(link, end, now).catch((error: unknown) => {
      if (error instanceof LinkSettingError) return [error];
      throw error;
    });
    // Both ends find the same fault in the CA's file.
    for (const problem of found) problems.set(problem.message, problem);
  }
  return [...problems.values()];
}
