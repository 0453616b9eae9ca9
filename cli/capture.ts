import { randomUUID } from 'node:crypto';
import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { DEFAULT_DEADLINE_MS } from '../contract/commands.js';
import { messageOf, UserError } from '../contract/errors.js';
import { parseJtapiEvent, type EventBatch } from '../contract/jtapi.js';
import { Anonymizer } from '../formats/anonymize.js';
import { captureLines } from '../formats/capture.js';
import { loadConfig, pickSite } from '../formats/config.js';
import { readRecording } from '../formats/recording.js';
import { readLinkCredentials } from '../infra/certificates.js';
import { dialGateway } from '../link/dial.js';
import type { CaptureFlags } from './commands/capture.js';
import { jsonLine } from './output.js';
import { stopSignal, whenAborted } from './run.js';

export async function capture(file: string, flags: CaptureFlags): Promise<void> {
  const anonymizer = flags.anonymize ? new Anonymizer() : undefined;
  const descriptor = create(file);
  let count = 0;
  const write = (batch: EventBatch) => {
    const lines = captureLines(batch, anonymizer && ((event) => anonymizer.event(event)));
    writeFileSync(descriptor, lines);
    count += lines.split('\n').length - 1;
  };
  try {
    if (flags.from) for await (const batch of readRecording(flags.from)) write(batch);
    else await observe(flags, write);
  } catch (error) {
    // An empty file would only stand in the way of the next try.
    if (count === 0) rmSync(file);
    throw error;
  } finally {
    closeSync(descriptor);
    if (count > 0) console.error(`${count} events are in ${file}.`);
  }
  if (flags.json) console.log(jsonLine({ file, events: count }));
}

function create(file: string): number {
  try {
    // For its owner only, since it holds who called whom.
    return openSync(file, 'wx', 0o600);
  } catch (cause) {
    const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST';
    throw new UserError(exists ? `${file} exists. Choose another name.` : `cannot write ${file}: ${messageOf(cause)}`);
  }
}

/** Listens as an observer, which takes nothing from the connector. */
async function observe(flags: CaptureFlags, write: (batch: EventBatch) => void): Promise<void> {
  const config = await loadConfig(flags.config, {
    ignore: ['cucm', 'nats', 'temporal', 'http', 'webhooks', 'link.gateway'],
  });
  const { name, site } = pickSite(config, flags.site);
  if (!site.link) throw new UserError(`sites.${name}.link is not set, so there is no gateway to record.`);
  const address = { ...site.link, site: name, credentials: await readLinkCredentials(site.link, 'connector') };

  const stopped = stopSignal();
  let onClosed!: (reason: string) => void;
  const closed = new Promise<string>((resolve) => (onClosed = resolve));
  const { channel } = await dialGateway(address, 'observer', {
    frame(frame) {
      if (frame.type === 'error') onClosed(frame.message);
      if (frame.type !== 'events') return;
      const events = frame.events.flatMap((event) => parseJtapiEvent(event).data ?? []);
      if (events.length < frame.events.length) console.error(`trunkline: left out a bad event in frame ${frame.seq}`);
      try {
        write({ at: frame.at, events });
      } catch (error) {
        onClosed(messageOf(error));
      }
    },
    badFrame: (problem) => console.error(`trunkline: skipped a bad frame: ${problem}`),
    closed: onClosed,
  }).catch((cause: unknown) => {
    throw new UserError(messageOf(cause), { cause });
  });

  // So that the capture begins with the lines and the calls that are already up.
  const deadline = Date.now() + DEFAULT_DEADLINE_MS;
  channel.send({ type: 'request', id: `capture:${randomUUID()}`, fingerprint: '', deadline, op: 'snapshot', args: {} });
  console.error(`Recording site ${name}. Ctrl-C stops it.`);

  const timeout = flags.seconds ? [whenAborted(AbortSignal.timeout(Math.ceil(flags.seconds * 1000)))] : [];
  const broken = await Promise.race([closed, whenAborted(stopped), ...timeout]);
  channel.close('the capture is over');
  if (broken) throw new UserError(`the capture stopped early: ${broken}`);
}
