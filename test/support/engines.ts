/** One real NATS and one real Temporal for the whole test run. Test files keep apart by site and task queue. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'nats';
import { LEASE_BUCKET } from '../../contract/subjects.js';
import { startNats } from '../../infra/nats.js';
import { startTemporal } from '../../infra/temporal.js';
import { quietLog as log } from './quiet-log.js';

/** With the default of 5 s, a machine that stalls for 3 s costs every role its lease. The chaos run has the default. */
const LEASE_TTL_MS = 8000;

async function makeLeaseBucket(servers) {
  const bus = await connect({ servers });
  await bus.jetstream().views.kv(LEASE_BUCKET, { ttl: LEASE_TTL_MS, history: 1 });
  await bus.close();
}

export default async function setup({ provide }) {
  const dataDir = await mkdtemp(join(tmpdir(), 'trunkline-engines-'));
  const onProgress = (message) => console.error(message);
  const nats = await startNats({ dataDir, port: 0, log, onProgress });
  await makeLeaseBucket(nats.url);
  // Far below the default of 4096, so that the longer scenarios also cross a continue-as-new.
  const dynamicConfig = { 'limit.historyCount.suggestContinueAsNew': 150 };
  const temporal = await startTemporal({ dataDir, port: 0, ui: false, dynamicConfig, log, onProgress });
  provide('natsUrl', nats.url);
  provide('temporalAddress', temporal.address);
  return async () => {
    await Promise.all([nats.stop(), temporal.stop()]);
    await rm(dataDir, { recursive: true, force: true });
  };
}
