/** A Temporal worker with the SDK's defaults, for the empty workflow. */
import { fileURLToPath } from 'node:url';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';

export interface WorkerSettings {
  address: string;
  taskQueue: string;
}

const { address, taskQueue } = JSON.parse(process.argv[2] ?? '') as WorkerSettings;
Runtime.install({
  logger: new DefaultLogger('ERROR'),
  telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' } } },
});
const worker = await Worker.create({
  connection: await NativeConnection.connect({ address }),
  taskQueue,
  workflowsPath: fileURLToPath(new URL('./workflows.js', import.meta.url)),
});
process.send?.(0);
await worker.run();
