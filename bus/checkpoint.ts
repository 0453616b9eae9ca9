/**
 * A connector's state, as a log in JetStream: a full copy, then the changes since. Writing costs what
 * changed; a new full copy replaces the log once the changes outweigh it.
 */
import { randomUUID } from 'node:crypto';
import { headers } from 'nats';
import { UserError } from '../contract/errors.js';
import { checkpointStream, checkpointSubject } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';
import { AFTER_ID_HEADER, AFTER_SEQUENCE_HEADER } from './publish.js';
import { streamsOf } from './stored.js';

const CHECKPOINT_VERSION = 1;

/** Records by key; `null` removes one. */
export type Rows = [key: string, record: unknown][];

interface Entry {
  version: number;
  full: boolean;
  rows: Rows;
}

/** `2/3`. An entry counts only once its last part is stored, which makes a large one atomic. */
const PART_HEADER = 'Trunkline-Part';
/** Well under the default message limit of 1 MB. */
const PART_BYTES = 256 * 1024;
/** A small state is not rewritten for every few changes. */
const MIN_LOG_BYTES = 256 * 1024;

export class Checkpoint {
  private fullBytes = 0;
  private changeBytes = 0;

  private constructor(
    private readonly bus: Bus,
    private readonly site: string,
    private lastSequence: number,
  ) {}

  static async open(bus: Bus, site: string): Promise<{ checkpoint: Checkpoint; rows: Map<string, unknown> }> {
    const { state } = await (await streamsOf(bus)).info(checkpointStream(site));
    const checkpoint = new Checkpoint(bus, site, state.last_seq);
    const rows = new Map<string, unknown>();
    for await (const bytes of state.messages > 0 ? readEntries(bus, site, state.last_seq) : []) {
      const entry = JSON.parse(bytes.toString()) as Entry;
      if (entry.version !== CHECKPOINT_VERSION) {
        throw new UserError(
          `the checkpoint has format ${entry.version}, from a newer Trunkline; upgrade this connector`,
        );
      }
      checkpoint.count(entry.full, bytes);
      if (entry.full) rows.clear();
      for (const [key, record] of entry.rows) {
        if (record === null) rows.delete(key);
        else rows.set(key, record);
      }
    }
    return { checkpoint, rows };
  }

  /** Copies the state as it is now, and returns the function that stores that copy. */
  prepare(source: { takeChanges(): Rows; everything(): Rows }): () => Promise<void> {
    const changes = source.takeChanges();
    const full = this.fullBytes === 0 || this.changeBytes > Math.max(MIN_LOG_BYTES, 2 * this.fullBytes);
    const bytes = encodeJson({
      version: CHECKPOINT_VERSION,
      full,
      rows: full ? source.everything() : changes,
    } satisfies Entry);
    return () => this.append(full, bytes);
  }

  private count(full: boolean, bytes: Buffer): void {
    if (full) this.fullBytes = bytes.length;
    this.changeBytes = full ? 0 : this.changeBytes + bytes.length;
  }

  private async append(full: boolean, bytes: Buffer): Promise<void> {
    const first = this.lastSequence + 1;
    const parts = Math.ceil(bytes.length / PART_BYTES);
    const id = randomUUID();
    const store = async (_: unknown, part: number) => {
      const fields = headers();
      fields.set(PART_HEADER, `${part + 1}/${parts}`);
      // The write fails if another connector has written since, and a part fails if the one before it did.
      if (part === 0) fields.set(AFTER_SEQUENCE_HEADER, String(this.lastSequence));
      else fields.set(AFTER_ID_HEADER, `${id}.${part - 1}`);
      const slice = bytes.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
      await this.bus
        .jetstream()
        .publish(checkpointSubject(this.site), slice, { headers: fields, msgID: `${id}.${part}` });
    };
    await Promise.all(Array.from({ length: parts }, store));
    this.lastSequence += parts;
    this.count(full, bytes);
    if (!full) return;
    const streams = await streamsOf(this.bus);
    // A purge "up to 1" is read by some servers as a purge of everything.
    if (first > 1) await streams.purge(checkpointStream(this.site), { seq: first });
  }
}

async function* readEntries(bus: Bus, site: string, lastSequence: number): AsyncGenerator<Buffer> {
  const reader = await bus.jetstream().consumers.get(checkpointStream(site));
  let parts: Uint8Array[] = [];
  try {
    for (let sequence = 0; sequence < lastSequence;) {
      const before = sequence;
      for await (const message of await reader.fetch({ max_messages: 1000, expires: 5000 })) {
        const [part, of] = message.headers?.get(PART_HEADER).split('/') ?? [];
        if (part === '1') parts = [];
        if (part) parts.push(message.data);
        if (part && part === of) yield Buffer.concat(parts);
        sequence = message.seq;
        if (sequence >= lastSequence) break;
      }
      if (sequence === before) throw new Error('timed out reading the checkpoint');
    }
  } finally {
    await reader.delete().catch(() => undefined);
  }
}
