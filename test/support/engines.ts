/** One real NATS and one real Temporal for the whole test run. Test files keep apart by site and task queue. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startNats } from '../../infra/nats.js';
import { startTemporal } from '../../infra/temporal.js';
import { quietLog as log } from './quiet-log.js';

export default async function setup({ provide }) {
  const dataDir = await mkdtemp(join(tmpdir(), 'trunkline-engines-'));
  const onProgress = (message) => console.error(message);
  const nats = await startNats({ dataDir, port: 0, log, onProgress });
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
